!> The blend inside triangles, for a batch of points side by side. Franke and Nielson's weights (1979, section 3.2)
!> are 1 at their own corner and 0 on the opposite side, and match in value and slope across every edge.
!> Each stage is one loop over the points, unrolled over the corners, so that it runs in vectors.
!> Point by point, a whole job takes 14% longer with McLain's method, and 20% with Method II.
module sf_plane_blend
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, max_offset
  use sf_nodal_blend, only: blend_nodes, blend_work, weighted_nodes
  use sf_nodal_functions, only: nodal_functions
  use sf_point_location, only: after, before
  use sf_tile_walk, only: batch_size, located_batch
  implicit none (type, external)
  private
  public :: blend_batch

  !> Barycentric coordinates and their gradients; and then the weights and theirs.
  type :: batch_weights
    real(dp) :: weight(batch_size, 3), gradient(batch_size, 2, 3)
  end type batch_weights

contains

  !> Fill in the plain ones among the `n` queries that follow the first `skipped`.
  subroutine blend_batch(nodal, cubed, n, skipped, batch, work, tile)
    type(nodal_functions), intent(in) :: nodal
    logical, intent(in) :: cubed  !! McLain's weights of power 3, or else Franke and Nielson's
    integer, intent(in) :: n, skipped
    type(located_batch), intent(inout) :: batch
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile

    ! For a lone point the compiler makes a copy without the loops. Without it FNTVAL takes 20% longer.
    if (n == 1) then
      call blend_points(nodal, cubed, 1, skipped, batch, work, tile)
    else
      call blend_points(nodal, cubed, n, skipped, batch, work, tile)
    end if
  end subroutine blend_batch

  subroutine blend_points(nodal, cubed, n, skipped, batch, work, tile)
    type(nodal_functions), intent(in) :: nodal
    logical, intent(in) :: cubed
    integer, value, intent(in) :: n, skipped
    type(located_batch), intent(inout) :: batch
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    type(batch_weights) :: b, w
    real(dp) :: point(batch_size, 2)
    type(weighted_nodes) :: mix
    integer :: i, stand_in

    ! The loops below take every point, so one that is not plain becomes a copy of one that is.
    stand_in = findloc(batch%plain(:n), .true., dim=1)
    if (stand_in == 0) return
    point(:n, :) = tile%x(skipped + 1:skipped + n, :2)
    do i = 1, n
      if (batch%plain(i)) cycle
      point(i, :) = point(stand_in, :)
      batch%node(i, :) = batch%node(stand_in, :)
      batch%x(i, :) = batch%x(stand_in, :)
      batch%y(i, :) = batch%y(stand_in, :)
      batch%barycentric(i, :) = batch%barycentric(stand_in, :)
    end do
    call normalise_barycentric(n, batch, tile%with_gradients, b)
    if (cubed) then
      call weigh_by_cubes(n, b, tile%with_gradients, w)
    else
      call weigh_smoothly(n, batch, b, tile%with_gradients, w)
    end if
    if (nodal%degree == 2) then
      call blend_quadratics(nodal, n, skipped, point, batch, w, tile)
      return
    end if
    mix = weighted_nodes(3, 0, 0, 0)
    do i = 1, n
      if (.not. batch%plain(i) .or. work%exhausted) cycle
      mix%node(:3) = batch%node(i, :)
      mix%weight(:3) = w%weight(i, :)
      if (tile%with_gradients) mix%gradient(:2, :3) = w%gradient(i, :, :)
      call blend_nodes(nodal, mix, work, tile, skipped + i)
    end do
  end subroutine blend_points

  pure subroutine normalise_barycentric(n, batch, with_gradients, b)
    integer, value, intent(in) :: n
    type(located_batch), intent(in) :: batch
    logical, intent(in) :: with_gradients
    type(batch_weights), intent(out) :: b
    real(dp) :: per_total(batch_size), s(3)
    integer :: p, k

    do p = 1, n
      s = max(batch%barycentric(p, :), 0.0_dp)
      per_total(p) = 1/max(s(1) + s(2) + s(3), tiny(s))
      ! At a corner exactly 1, whichever of its triangles the walk has reached.
      b%weight(p, :) = max(s*per_total(p), merge(1.0_dp, 0.0_dp, s >= max(s(1) + s(2) + s(3), tiny(s))))
    end do
    if (.not. with_gradients) return
    do p = 1, n
      !GCC$ unroll 3
      do k = 1, 3
        b%gradient(p, 1, k) = (batch%y(p, after(k)) - batch%y(p, before(k)))*per_total(p)
        b%gradient(p, 2, k) = (batch%x(p, before(k)) - batch%x(p, after(k)))*per_total(p)
      end do
    end do
  end subroutine normalise_barycentric

  !> Wi = bi^2 (3 - 2 bi) + 3 bi G (bj cij + bk cik), where 1/G = 1/bi + 1/bj + 1/bk and
  !> cij = (Ei + Ek - Ej)/Ek, E being the squared edges. So dG/dbi = (G/bi)^2.
  pure subroutine weigh_smoothly(n, batch, b, with_gradients, w)
    integer, value, intent(in) :: n
    type(located_batch), intent(in) :: batch
    type(batch_weights), intent(in) :: b
    logical, intent(in) :: with_gradients
    type(batch_weights), intent(out) :: w
    real(dp), dimension(batch_size, 3) :: ex, ey, per_square, to_after, to_before, lean
    real(dp), dimension(batch_size) :: per_pairs, g, dg
    integer :: p, i, j, k, axis

    do p = 1, n
      per_pairs(p) = 1/max(b%weight(p, 1)*(b%weight(p, 2) + b%weight(p, 3)) + b%weight(p, 2)*b%weight(p, 3), tiny(g))
      g(p) = b%weight(p, 1)*b%weight(p, 2)*b%weight(p, 3)*per_pairs(p)
      !GCC$ unroll 3
      do i = 1, 3
        ex(p, i) = batch%x(p, before(i)) - batch%x(p, after(i))
        ey(p, i) = batch%y(p, before(i)) - batch%y(p, after(i))
        per_square(p, i) = -2/max(ex(p, i)**2 + ey(p, i)**2, tiny(g))
      end do
    end do
    do p = 1, n
      !GCC$ unroll 3
      do i = 1, 3
        j = after(i)
        k = before(i)
        ! Ei + Ek - Ej is -2 times the dot product of edges i and k.
        to_after(p, i) = (ex(p, i)*ex(p, k) + ey(p, i)*ey(p, k))*per_square(p, k)
        to_before(p, i) = (ex(p, i)*ex(p, j) + ey(p, i)*ey(p, j))*per_square(p, j)
        lean(p, i) = b%weight(p, j)*to_after(p, i) + b%weight(p, k)*to_before(p, i)
        w%weight(p, i) = b%weight(p, i)*(b%weight(p, i)*(3 - 2*b%weight(p, i)) + 3*g(p)*lean(p, i))
      end do
    end do
    if (.not. with_gradients) return
    associate (s => b%weight, ds => b%gradient)
      do axis = 1, 2
        do p = 1, n
          dg(p) = (s(p, 2)*s(p, 3)*per_pairs(p))**2*ds(p, axis, 1) + &
                  (s(p, 3)*s(p, 1)*per_pairs(p))**2*ds(p, axis, 2) + &
                  (s(p, 1)*s(p, 2)*per_pairs(p))**2*ds(p, axis, 3)
          !GCC$ unroll 3
          do i = 1, 3
            j = after(i)
            k = before(i)
            w%gradient(p, axis, i) = (6*s(p, i)*(s(p, j) + s(p, k)) + 3*g(p)*lean(p, i))*ds(p, axis, i) + 3*s(p, i)* &
                                     (lean(p, i)*dg(p) + g(p)*(to_after(p, i)*ds(p, axis, j) + &
                                                               to_before(p, i)*ds(p, axis, k)))
          end do
        end do
      end do
    end associate
  end subroutine weigh_smoothly

  !> Wi = bi^3/sum(b^3).
  pure subroutine weigh_by_cubes(n, b, with_gradients, w)
    integer, value, intent(in) :: n
    type(batch_weights), intent(in) :: b
    logical, intent(in) :: with_gradients
    type(batch_weights), intent(out) :: w
    real(dp) :: per_total(batch_size), cube(3), rise(3)
    integer :: p, axis

    do p = 1, n
      cube = b%weight(p, :)**3
      per_total(p) = 1/max(cube(1) + cube(2) + cube(3), tiny(cube))
      w%weight(p, :) = cube*per_total(p)
    end do
    if (.not. with_gradients) return
    do axis = 1, 2
      do p = 1, n
        rise = 3*b%weight(p, :)**2*per_total(p)*b%gradient(p, axis, :)
        w%gradient(p, axis, :) = rise - w%weight(p, :)*(rise(1) + rise(2) + rise(3))
      end do
    end do
  end subroutine weigh_by_cubes

  !> As in sf_nodal_blend, the sums are relative to the heaviest node's function. With that module's
  !> general loops, a whole job of Method II takes 6 to 10% longer.
  subroutine blend_quadratics(nodal, n, skipped, point, batch, w, tile)
    type(nodal_functions), intent(in) :: nodal
    integer, value, intent(in) :: n, skipped
    real(dp), intent(in) :: point(batch_size, 2)
    type(located_batch), intent(in) :: batch
    type(batch_weights), intent(in) :: w
    type(query_tile), intent(inout) :: tile
    real(dp) :: per_unit(batch_size, 3), u(batch_size, 3), v(batch_size, 3), c(3), reference
    real(dp) :: local(batch_size, 3), rise(batch_size, 3), value(batch_size), own_gradient(batch_size, 2, 3)
    integer :: p, k, field, axis

    do k = 1, 3
      if (size(nodal%unit) == 1) then
        per_unit(:n, k) = 1/nodal%unit(1)
      else
        per_unit(:n, k) = 1/nodal%unit(batch%node(:n, k))
      end if
      u(:n, k) = max(-max_offset, min(max_offset, (point(:n, 1) - batch%x(:n, k))*per_unit(:n, k)))
      v(:n, k) = max(-max_offset, min(max_offset, (point(:n, 2) - batch%y(:n, k))*per_unit(:n, k)))
    end do
    do field = 1, size(nodal%values, 1)
      call evaluate_corners(size(nodal%values, 1), nodal%nodes, nodal%values, nodal%coefficients, field, n, &
                            batch%node, u, v, tile%with_gradients, local, own_gradient)
      do p = 1, n
        c(:3) = local(p, :)
        reference = merge(c(2), c(1), w%weight(p, 2) > w%weight(p, 1))
        reference = merge(c(3), reference, w%weight(p, 3) > max(w%weight(p, 1), w%weight(p, 2)))
        rise(p, :) = c(:3) - reference
        value(p) = reference + sum(w%weight(p, :)*rise(p, :))
      end do
      where (batch%plain(:n)) tile%value(skipped + 1:skipped + n, field) = value(:n)
      if (.not. tile%with_gradients) cycle
      do axis = 1, 2
        do p = 1, n
          value(p) = sum(w%gradient(p, axis, :)*rise(p, :) + w%weight(p, :)*per_unit(p, :)*own_gradient(p, axis, :))
        end do
        where (batch%plain(:n)) tile%gradient(skipped + 1:skipped + n, axis, field) = value(:n)
      end do
    end do
  end subroutine blend_quadratics

  !> Each corner's nodal function at the offsets (u, v). The arrays are plain ones, whose elements cost less to reach.
  pure subroutine evaluate_corners(fields, nodes, values, coefficients, field, n, node, u, v, with_gradients, local, &
                                   gradient)
    integer, value, intent(in) :: fields, nodes, field, n
    real(dp), intent(in) :: values(fields, nodes), coefficients(5, fields, nodes), u(batch_size, 3), v(batch_size, 3)
    integer, intent(in) :: node(batch_size, 3)
    logical, value, intent(in) :: with_gradients
    real(dp), intent(out) :: local(batch_size, 3), gradient(batch_size, 2, 3)
    integer :: p, k

    do k = 1, 3
      do p = 1, n
        associate (c => coefficients(:, field, node(p, k)))
          local(p, k) = values(field, node(p, k)) + &
                        (u(p, k)*(c(1) + c(3)*u(p, k) + c(4)*v(p, k)) + v(p, k)*(c(2) + c(5)*v(p, k)))
        end associate
      end do
      if (.not. with_gradients) cycle
      do p = 1, n
        associate (c => coefficients(:, field, node(p, k)))
          gradient(p, :, k) = [c(1) + 2*c(3)*u(p, k) + c(4)*v(p, k), c(2) + c(4)*u(p, k) + 2*c(5)*v(p, k)]
        end associate
      end do
    end do
  end subroutine evaluate_corners

end module sf_plane_blend
