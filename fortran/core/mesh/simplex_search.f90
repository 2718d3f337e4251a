!> Index and search simplices of any shape: a user's triangles, tetrahedra, or boundary edges.
module sf_simplex_search
  use sf_box_tree, only: fill_inner_boxes, walk_end, walk_start
  use sf_kinds, only: dp
  use sf_point_location, only: after, before, inside, location, outside
  use sf_predicates, only: orientation
  use sf_simplex_mesh, only: simplex_mesh
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_count
  implicit none (type, external)
  private
  public :: orient_simplices, index_simplices, locate_in_boxes, face_normals

contains

  !> Make every simplex positively oriented, and mark those with no area or volume.
  subroutine orient_simplices(sorted, simplex, flat)
    real(dp), intent(in) :: sorted(:, :)
    integer, intent(inout) :: simplex(:, :)
    integer, intent(out) :: flat(:)
    real(dp), parameter :: volume_error = 16*epsilon(1.0_dp)  ! a few roundings of each coordinate and each product
    real(dp) :: corner(3, 4), normal(3, 4), volume, bound
    integer :: s, k, d, turn

    d = size(sorted, 2)
    corner = 0
    do s = 1, size(simplex, 2)
      do k = 1, d + 1
        corner(:d, k) = sorted(simplex(k, s), :)
      end do
      if (d == 2) then
        turn = orientation(corner(:2, 1), corner(:2, 2), corner(:2, 3))
      else
        call face_normals(3, corner, normal)
        volume = sum(normal(:, 2)*(corner(:, 2) - corner(:, 1)))
        ! What the rounding of the corners, and then that of the products, can contribute.
        bound = volume_error*(maxval(matmul(maxval(abs(corner), dim=2), abs(normal))) + &
                              maxval(abs(corner(:, 2) - corner(:, 1)))*maxval(abs(corner(:, 4) - corner(:, 1))))
        turn = merge(1, 0, volume > bound) - merge(1, 0, volume < -bound)
      end if
      flat(s) = merge(1, 0, turn == 0)
      if (turn < 0) simplex(2:3, s) = [simplex(3, s), simplex(2, s)]
    end do
  end subroutine orient_simplices

  !> The inward normal of the face opposite each corner; all share one factor with the gradients
  !> of the barycentric coordinates.
  pure subroutine face_normals(dims, corner, normal)
    integer, intent(in) :: dims
    real(dp), intent(in) :: corner(3, 4)
    real(dp), intent(out) :: normal(3, 4)
    integer, parameter :: face(3, 4) = reshape([2, 4, 3, 1, 3, 4, 1, 4, 2, 1, 2, 3], [3, 4])
    real(dp) :: a(3), b(3), per_size
    integer :: k

    normal = 0
    per_size = 1
    if (dims == 3) per_size = 1/max(sum(abs(corner(:, 2) - corner(:, 1)) + abs(corner(:, 3) - corner(:, 1)) + &
                                        abs(corner(:, 4) - corner(:, 1))), tiny(a))
    do k = 1, dims + 1
      if (dims == 2) then
        a = corner(:, before(k)) - corner(:, after(k))
        normal(:2, k) = [-a(2), a(1)]
      else
        a = (corner(:, face(2, k)) - corner(:, face(1, k)))*per_size
        b = corner(:, face(3, k)) - corner(:, face(1, k))
        normal(:, k) = a(after)*b(before) - a(before)*b(after)
      end if
    end do
  end subroutine face_normals

  !> Boxes around simplices that are already in spatial order, grown by more than the `slack` on each axis.
  pure subroutine index_simplices(sorted, simplex, slack, bounds)
    real(dp), intent(in) :: sorted(:, :), slack(:)
    integer, intent(in) :: simplex(:, :)
    real(dp), intent(out) :: bounds(size(sorted, 2), 2, 2*leaf_count(size(simplex, 2)) - 1)
    real(dp) :: low, high
    integer :: leaf, first, last, s, k, axis

    do leaf = leaf_count(size(simplex, 2)), size(bounds, 3)
      call cell_range(size(simplex, 2), leaf, first, last)
      do axis = 1, size(sorted, 2)
        low = huge(low)
        high = -huge(low)
        do s = first, last
          do k = 1, size(simplex, 1)
            low = min(low, sorted(simplex(k, s), axis))
            high = max(high, sorted(simplex(k, s), axis))
          end do
        end do
        bounds(axis, :, leaf) = [low - 2*slack(axis), high + 2*slack(axis)]
      end do
    end do
    call fill_inner_boxes(bounds)
  end subroutine index_simplices

  !> The simplex that has the point as a corner or holds it most surely, within rounding.
  integer function locate_in_boxes(mesh, point, here) result(outcome)
    type(simplex_mesh), intent(in) :: mesh
    real(dp), intent(in) :: point(3)
    type(location), intent(inout) :: here
    type(location) :: trial
    real(dp) :: depth, best
    integer :: simplex(largest_leaf), cursor, listed, s

    outcome = outside
    best = -1
    trial%point = point
    cursor = walk_start
    do while (cursor /= walk_end)
      listed = 0
      call mesh%boxes%list_touching(point(:mesh%dims), point(:mesh%dims), .false., cursor, listed, simplex)
      do s = 1, listed
        if (.not. box_holds(mesh, simplex(s), trial)) cycle
        call measure_depth(mesh%dims, mesh%slack, trial, depth)
        if (depth <= best) cycle
        best = depth
        here = trial
        outcome = inside
        if (depth >= 1) return
      end do
    end do
  end function locate_in_boxes

  logical function box_holds(mesh, simplex, trial)
    type(simplex_mesh), intent(in) :: mesh
    integer, intent(in) :: simplex
    type(location), intent(inout) :: trial
    integer :: axis, k, n

    n = mesh%dims + 1
    box_holds = .false.
    do axis = 1, mesh%dims
      do k = 1, n
        trial%corner(axis, k) = mesh%axis(axis)%at(mesh%simplex(k, simplex))
      end do
      associate (c => trial%corner, x => trial%point(axis))
        if (max(min(c(axis, 1), c(axis, 2), c(axis, 3), c(axis, n)) - x, &
                x - max(c(axis, 1), c(axis, 2), c(axis, 3), c(axis, n))) > mesh%slack(axis)) return
      end associate
    end do
    trial%simplex = simplex
    trial%node(:n) = mesh%simplex(:n, simplex)
    box_holds = .true.
  end function box_holds

  !> Set the barycentric coordinates. `depth` runs from -1, a rounding error or more outside, to 1, as far
  !> inside or at a corner.
  pure subroutine measure_depth(dims, slack, trial, depth)
    integer, intent(in) :: dims
    real(dp), intent(in) :: slack(3)
    type(location), intent(inout) :: trial
    real(dp), intent(out) :: depth
    real(dp) :: normal(3, 4), allowed, own_error
    integer :: k

    call face_normals(dims, trial%corner, normal)
    ! A needle's normals are short, and carry the rounding of the long edges that they come from.
    own_error = tiny(own_error)
    if (dims == 3) own_error = own_error + epsilon(own_error)*sum((trial%corner(:, 2:) - trial%corner(:, :3))**2)
    depth = 1
    do k = 1, dims + 1
      ! Measured from a corner of the face.
      trial%barycentric(k) = sum(normal(:, k)*(trial%point - trial%corner(:, merge(2, 1, k == 1))))
      allowed = max(sum(abs(normal(:, k))*slack), own_error)
      depth = min(depth, max(-allowed, min(allowed, trial%barycentric(k)))/allowed)
    end do
    do k = 1, dims + 1
      if (any(abs(trial%point - trial%corner(:, k)) > 0)) cycle
      trial%barycentric(:k - 1) = 0
      trial%barycentric(k + 1:) = 0
      depth = 1
    end do
  end subroutine measure_depth

end module sf_simplex_search
