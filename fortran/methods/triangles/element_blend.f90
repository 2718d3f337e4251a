!> Surfaces made of one finite element on each triangle, tile by tile.
module sf_element_blend
  use sf_boundary_extrapolation, only: enter_nearest_edge
  use sf_codes, only: damaged_fit, success
  use sf_element_patch, only: element_patch, evaluate_by_edge, evaluate_patch, load_jets, shape_patch
  use sf_element_sweep, only: sweep_tile
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp
  use sf_mesh_links, only: links_of, mesh_links
  use sf_nearest_edge, only: follow_hull, settle_piece
  use sf_nodal_blend, only: leave_undefined
  use sf_point_location, only: damaged, enter, inside, location, on_boundary, outside, walk_towards
  use sf_simplex_search, only: locate_in_boxes
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tile_walk, only: approach_points, batch_size, load_batch, located_batch, min_together
  use sf_tiling, only: largest_tile
  use sf_triangle_surface, only: element_surface
  implicit none (type, external)
  private
  public :: evaluate_elements

  type, extends(blender) :: element_blender
    type(element_surface), pointer :: surface => null()
    type(mesh_links) :: links
    type(location) :: here
    logical :: sweeps = .false.
  contains
    procedure :: fill
  end type element_blender

contains

  subroutine evaluate_elements(surface, job, report)
    type(element_surface), intent(in), target :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    integer, parameter :: min_per_triangle = 6  ! a sweep pays only if each round takes several queries
    type(element_blender) :: method
    real(dp) :: queries

    queries = size(job%axis(1)%at)
    if (job%on_grid) queries = queries*size(job%axis(2)%at)
    method%sweeps = associated(surface%mesh%location_index) .and. &
                    queries/min_per_triangle >= size(surface%mesh%simplex, 2)
    method%surface => surface
    method%links = links_of(surface%mesh)
    method%links%peeled => surface%peeled
    call evaluate_tiles(method, job, report)
  end subroutine evaluate_elements

  subroutine fill(self, tile, outcome)
    class(element_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp) :: x(largest_tile), y(largest_tile)
    integer :: query(largest_tile), n, i

    outcome = damaged_fit
    if (self%sweeps .and. .not. tile%with_gradients) then
      if (.not. sweep_tile(self%surface, self%links, self%here, tile, n, query)) return
    else
      n = tile%count
      do i = 1, n
        query(i) = i
      end do
    end if
    x(:n) = tile%x(query(:n), 1)
    y(:n) = tile%x(query(:n), 2)
    if (locate_each(self, n, query, x, y, tile)) outcome = success
  end subroutine fill

  !> Evaluate some of a tile's queries, which are at (x, y). False if the mesh is damaged.
  logical function locate_each(self, n, query, x, y, tile) result(sound)
    type(element_blender), intent(inout) :: self
    integer, intent(in) :: n, query(n)
    real(dp), intent(in) :: x(n), y(n)
    type(query_tile), intent(inout) :: tile
    type(element_patch) :: patch
    type(located_batch) :: batch
    real(dp) :: value(1), gradient(2)
    integer :: triangle(largest_tile), p, i, piece, field, shaped
    logical :: together

    sound = .false.
    associate (jets => self%surface%jets, mesh => self%surface%mesh, here => self%here)
      together = associated(mesh%location_index) .and. n >= min_together
      if (together) then
        if (.not. approach_points(mesh, n, x, y, here, triangle)) return
      end if
      batch%plain = .false.
      patch%per_unit = 1/self%surface%unit
      shaped = 0  ! the triangle that the patch holds, if there is but one field
      do p = 1, n
        i = 1 + mod(p - 1, batch_size)
        if (together .and. i == 1) then
          if (.not. load_batch(mesh, min(batch_size, n + 1 - p), x(p:), y(p:), triangle(p:), batch)) return
        end if
        if (batch%plain(i) .and. associated(self%links%peeled)) batch%plain(i) = self%links%peeled(triangle(p)) == 0
        if (batch%plain(i)) then
          piece = inside
          here%simplex = triangle(p)
          here%point(:2) = [x(p), y(p)]
          here%node(:3) = batch%node(i, :)
          here%corner(1, :3) = batch%x(i, :)
          here%corner(2, :3) = batch%y(i, :)
          here%barycentric(:3) = batch%barycentric(i, :)
        else
          if (together) then
            if (.not. enter(mesh, triangle(p), here)) return
          end if
          piece = locate_piece(self%surface, self%links, [x(p), y(p), 0.0_dp], here)
        end if
        if (piece == damaged) return
        if (piece == outside) then
          call leave_undefined(tile, query(p))
          cycle
        end if
        do field = 1, size(jets, 2)
          if (piece /= inside .or. here%simplex /= shaped) then
            call load_jets(jets, field, here, patch)
            if (piece == inside) call shape_patch(here, patch)
            shaped = merge(here%simplex, 0, piece == inside .and. size(jets, 2) == 1)
          end if
          if (piece == inside) then
            call evaluate_patch(patch, here, tile%with_gradients, value(1), gradient)
          else
            call evaluate_by_edge(patch, here, 1, x(p:p), y(p:p), tile%with_gradients, value, gradient)
          end if
          tile%value(query(p), field) = value(1)
          if (tile%with_gradients) tile%gradient(query(p), :2, field) = gradient
        end do
      end do
    end associate
    sound = .true.
  end function locate_each

  !> As settle_piece, or `outside` where the surface is undefined.
  integer function locate_piece(surface, links, point, here) result(piece)
    type(element_surface), intent(in) :: surface
    type(mesh_links), intent(in) :: links
    real(dp), intent(in) :: point(3)
    type(location), intent(inout) :: here
    type(location) :: trial

    if (associated(surface%mesh%location_index)) then
      piece = walk_towards(surface%mesh, point, here)
      if (piece == outside .and. .not. surface%extrapolate) then
        trial = here
        if (follow_hull(surface%mesh, trial) == outside) return  ! by more than rounding
      end if
    else
      piece = locate_in_boxes(surface%mesh, point, here)
      if (piece == outside) then
        if (.not. associated(surface%boundary%piece)) return
        call enter_nearest_edge(surface%mesh, surface%boundary, point, here)
        piece = on_boundary
        return
      end if
    end if
    piece = settle_piece(links, piece, here)
  end function locate_piece

end module sf_element_blend
