!> The triangulation, against the definition of Delaunay's.
program test_delaunay
  use sf_codes, only: flat_nodes, success
  use sf_kinds, only: dp
  use sf_predicates, only: circle_side, orientation
  use sf_status, only: status_report
  use sf_testing, only: check, finish, lattice, put_in_order, random_matrix
  use sf_triangulation, only: triangulate
  implicit none (type, external)
  real(dp), allocatable :: sorted(:, :), x(:, :)
  integer, allocatable :: mesh(:, :), alone(:, :)
  integer :: code, i

  call examine(random_matrix(3, 2), "three nodes")
  call examine(random_matrix(700, 2), "random nodes")
  call examine(lattice(25), "a lattice")
  call examine(lattice(25)/10 + 1.0e6_dp, "a rounded lattice")
  call examine(reshape([(cos(0.1_dp*i), i=1, 62), (sin(0.1_dp*i), i=1, 62)], [62, 2]), "nodes on a circle")
  x = reshape([(real(i, dp), i=1, 80), (2.0_dp*i, i=1, 80)], [80, 2])
  call make_mesh(x, 1)
  call check(code == flat_nodes, "collinear nodes are reported")
  x(40, 2) = nearest(x(40, 2), 1.0_dp)
  call examine(x, "a line with one node an ulp beside it")

  x = random_matrix(9000, 2)
  call make_mesh(x, 1)
  call move_alloc(mesh, alone)
  call make_mesh(x(size(x, 1):1:-1, :), 3)
  call check(all(mesh == alone), "neither threads nor the order of the nodes change the mesh")
  deallocate (sorted, x, mesh, alone)
  call finish()

contains

  subroutine make_mesh(nodes, workers)
    real(dp), intent(in) :: nodes(:, :)
    integer, intent(in) :: workers
    type(status_report) :: report
    integer, allocatable :: order(:), capacity(:, :)
    integer :: triangles

    call put_in_order(nodes, sorted, order, report)
    allocate (capacity(6, 2*size(order)))
    call triangulate(sorted, workers, capacity, triangles, report=report)
    mesh = capacity(:, :triangles)
    code = report%code
  end subroutine make_mesh

  subroutine examine(nodes, name)
    real(dp), intent(in) :: nodes(:, :)
    character(len=*), intent(in) :: name
    real(dp), parameter :: shrink = 2.0_dp**(-8)
    real(dp) :: p(2, size(nodes, 1))
    logical :: anticlockwise, empty, mutual, convex
    integer :: t, side, node, beyond, edge(2)

    call make_mesh(nodes, 1)
    call check(code == success, name//": they are triangulated")
    p = transpose(sorted)
    anticlockwise = .true.
    empty = .true.
    mutual = .true.
    convex = .true.
    do t = 1, size(mesh, 2)
      if (orientation(p(:, mesh(1, t)), p(:, mesh(2, t)), p(:, mesh(3, t))) /= 1) anticlockwise = .false.
      do node = 1, size(p, 2)
        if (any(mesh(:3, t) == node)) cycle
        if (circle_side(p(:, mesh(1, t)), p(:, mesh(2, t)), p(:, mesh(3, t)), p(:, node), shrink) > 0) empty = .false.
      end do
      do side = 1, 3
        edge = mesh([mod(side, 3) + 1, mod(side + 1, 3) + 1], t)
        beyond = mesh(3 + side, t)
        if (beyond > 0) then
          if (count(mesh(4:, beyond) == t) /= 1) mutual = .false.
          if (.not. (any(mesh(:3, beyond) == edge(1)) .and. any(mesh(:3, beyond) == edge(2)))) mutual = .false.
        else
          do node = 1, size(p, 2)
            if (orientation(p(:, edge(1)), p(:, edge(2)), p(:, node)) < 0) convex = .false.
          end do
        end if
      end do
    end do
    call check(anticlockwise, name//": every triangle turns left")
    call check(empty, name//": no node lies inside a triangle's circle")
    call check(mutual, name//": neighbours share an edge and name each other")
    call check(convex, name//": the boundary is the convex hull")
    call check(size(mesh, 2) == 2*size(p, 2) - 2 - count(mesh(4:, :) == 0), name//": Euler's formula counts every node")
  end subroutine examine

end program test_delaunay
