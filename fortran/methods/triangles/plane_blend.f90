!> The blend inside triangles, for a batch of points side by side. Franke and Nielson's weights (1979, section 3.2)
!> are 1 at their own corner and 0 on the opposite side, and match in value and slope across every edge.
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
    real(dp) :: weight(batch_size, 3), slope(batch_size, 2, 3)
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
    type(batch_weights) :: b, w
    real(dp) :: point(batch_size, 2)
    type(weighted_nodes) :: mix
    integer :: i, stand_in

    stand_in = findloc(batch%plain(:n), .true., dim=1)
    if (stand_in == 0) return
    point(:n, :) = tile%x(skipped + 1:skipped + n, :2)
    do i = 1, n
      if (batch%plain(i)) cycle
      point(i, :) = point(stand_in, :)
      batch%node(i, :) = batch%node(stand_in, :)
      batch%x(i, :) = batch%x(stand_in, :)
      batch%y(i, :) = batch%y(stand_in, :)
      batch%share(i, :) = batch%share(stand_in, :)
    end do
    call share_triangles(n, batch, tile%with_slopes, b)
    if (cubed) then
      call weigh_by_cubes(n, b, tile%with_slopes, w)
    else
      call weigh_smoothly(n, batch, b, tile%with_slopes, w)
    end if
    if (nodal%degree == 2 .and. nodal%tuned) then
      call blend_quadratics(nodal, n, skipped, point, batch, w, tile)
      return
    end if
    mix = weighted_nodes(3, 0, 0, 0)
    do i = 1, n
      if (.not. batch%plain(i) .or. work%exhausted) cycle
      mix%node(:3) = batch%node(i, :)
      mix%weight(:3) = w%weight(i, :)
      if (tile%with_slopes) mix%slope(:2, :3) = w%slope(i, :, :)
      call blend_nodes(nodal, mix, work, tile, skipped + i)
    end do
  end subroutine blend_batch

  pure subroutine share_triangles(n, batch, with_slopes, b)
    integer, intent(in) :: n
    type(located_batch), intent(in) :: batch
    logical, intent(in) :: with_slopes
    type(batch_weights), intent(out) :: b
    real(dp) :: total(batch_size)
    integer :: k

    do k = 1, 3
      b%weight(:n, k) = max(batch%share(:n, k), 0.0_dp)
    end do
    total(:n) = max(b%weight(:n, 1) + b%weight(:n, 2) + b%weight(:n, 3), tiny(total))
    do k = 1, 3
      b%weight(:n, k) = b%weight(:n, k)/total(:n)
      if (.not. with_slopes) cycle
      b%slope(:n, 1, k) = (batch%y(:n, after(k)) - batch%y(:n, before(k)))/total(:n)
      b%slope(:n, 2, k) = (batch%x(:n, before(k)) - batch%x(:n, after(k)))/total(:n)
    end do
  end subroutine share_triangles

  !> Wi = bi^2 (3 - 2 bi) + 3 bi G (bj cij + bk cik), where 1/G = 1/bi + 1/bj + 1/bk and
  !> cij = (Ei + Ek - Ej)/Ek, E being the squared edges. So dG/dbi = (G/bi)^2.
  pure subroutine weigh_smoothly(n, batch, b, with_slopes, w)
    integer, intent(in) :: n
    type(located_batch), intent(in) :: batch
    type(batch_weights), intent(in) :: b
    logical, intent(in) :: with_slopes
    type(batch_weights), intent(out) :: w
    real(dp), dimension(batch_size, 3) :: ex, ey, per_square, to_after, to_before, lean
    real(dp), dimension(batch_size) :: per_pairs, g, dg
    integer :: i, j, k, axis

    associate (s => b%weight, ds => b%slope)
      per_pairs(:n) = 1/max(s(:n, 1)*s(:n, 2) + s(:n, 1)*s(:n, 3) + s(:n, 2)*s(:n, 3), tiny(g))
      g(:n) = s(:n, 1)*s(:n, 2)*s(:n, 3)*per_pairs(:n)
      do i = 1, 3
        ex(:n, i) = batch%x(:n, before(i)) - batch%x(:n, after(i))
        ey(:n, i) = batch%y(:n, before(i)) - batch%y(:n, after(i))
        per_square(:n, i) = -2/max(ex(:n, i)**2 + ey(:n, i)**2, tiny(g))
      end do
      do i = 1, 3
        j = after(i)
        k = before(i)
        ! Ei + Ek - Ej is -2 times the dot product of edges i and k.
        to_after(:n, i) = (ex(:n, i)*ex(:n, k) + ey(:n, i)*ey(:n, k))*per_square(:n, k)
        to_before(:n, i) = (ex(:n, i)*ex(:n, j) + ey(:n, i)*ey(:n, j))*per_square(:n, j)
        lean(:n, i) = s(:n, j)*to_after(:n, i) + s(:n, k)*to_before(:n, i)
        w%weight(:n, i) = s(:n, i)*(s(:n, i)*(3 - 2*s(:n, i)) + 3*g(:n)*lean(:n, i))
      end do
      do axis = 1, merge(2, 0, with_slopes)
        dg(:n) = (s(:n, 2)*s(:n, 3)*per_pairs(:n))**2*ds(:n, axis, 1) + &
                 (s(:n, 3)*s(:n, 1)*per_pairs(:n))**2*ds(:n, axis, 2) + &
                 (s(:n, 1)*s(:n, 2)*per_pairs(:n))**2*ds(:n, axis, 3)
        do i = 1, 3
          j = after(i)
          k = before(i)
          w%slope(:n, axis, i) = (6*s(:n, i)*(s(:n, j) + s(:n, k)) + 3*g(:n)*lean(:n, i))*ds(:n, axis, i) + &
                                 3*s(:n, i)*lean(:n, i)*dg(:n) + &
                                 3*s(:n, i)*g(:n)*(to_after(:n, i)*ds(:n, axis, j) + to_before(:n, i)*ds(:n, axis, k))
        end do
      end do
    end associate
  end subroutine weigh_smoothly

  !> Wi = bi^3/sum(b^3).
  pure subroutine weigh_by_cubes(n, b, with_slopes, w)
    integer, intent(in) :: n
    type(batch_weights), intent(in) :: b
    logical, intent(in) :: with_slopes
    type(batch_weights), intent(out) :: w
    real(dp) :: per_total(batch_size), drift(batch_size)
    integer :: k, axis

    per_total(:n) = 1/max(b%weight(:n, 1)**3 + b%weight(:n, 2)**3 + b%weight(:n, 3)**3, tiny(drift))
    do k = 1, 3
      w%weight(:n, k) = b%weight(:n, k)**3*per_total(:n)
    end do
    do axis = 1, merge(2, 0, with_slopes)
      do k = 1, 3
        w%slope(:n, axis, k) = 3*b%weight(:n, k)**2*per_total(:n)*b%slope(:n, axis, k)
      end do
      drift(:n) = w%slope(:n, axis, 1) + w%slope(:n, axis, 2) + w%slope(:n, axis, 3)
      do k = 1, 3
        w%slope(:n, axis, k) = w%slope(:n, axis, k) - w%weight(:n, k)*drift(:n)
      end do
    end do
  end subroutine weigh_by_cubes

  !> As sf_nodal_blend, the sums are relative to the heaviest node's function.
  subroutine blend_quadratics(nodal, n, skipped, point, batch, w, tile)
    type(nodal_functions), intent(in) :: nodal
    integer, intent(in) :: n, skipped
    real(dp), intent(in) :: point(batch_size, 2)
    type(located_batch), intent(in) :: batch
    type(batch_weights), intent(in) :: w
    type(query_tile), intent(inout) :: tile
    real(dp), dimension(batch_size, 3) :: per_unit, u, v, local
    real(dp) :: rise(batch_size, 2, 3), total(batch_size)
    integer :: heaviest(batch_size), i, k, field, axis

    do k = 1, 3
      do i = 1, n
        per_unit(i, k) = nodal%unit(min(batch%node(i, k), size(nodal%unit)))
      end do
      per_unit(:n, k) = 1/per_unit(:n, k)
      u(:n, k) = max(-max_offset, min(max_offset, (point(:n, 1) - batch%x(:n, k))*per_unit(:n, k)))
      v(:n, k) = max(-max_offset, min(max_offset, (point(:n, 2) - batch%y(:n, k))*per_unit(:n, k)))
    end do
    heaviest(:n) = 1 + max(merge(1, 0, w%weight(:n, 2) > w%weight(:n, 1)), &
                           2*merge(1, 0, w%weight(:n, 3) > max(w%weight(:n, 1), w%weight(:n, 2))))
    do field = 1, size(nodal%values, 1)
      do k = 1, 3
        do i = 1, n
          associate (c => nodal%coefficients(1:5, field, batch%node(i, k)), p => u(i, k), q => v(i, k))
            local(i, k) = nodal%values(field, batch%node(i, k)) + (p*(c(1) + c(3)*p + c(4)*q) + q*(c(2) + c(5)*q))
            if (.not. tile%with_slopes) cycle
            rise(i, 1, k) = per_unit(i, k)*(c(1) + 2*c(3)*p + c(4)*q)
            rise(i, 2, k) = per_unit(i, k)*(c(2) + c(4)*p + 2*c(5)*q)
          end associate
        end do
      end do
      do i = 1, n
        total(i) = local(i, heaviest(i))
      end do
      do k = 1, 3
        local(:n, k) = local(:n, k) - total(:n)
      end do
      total(:n) = total(:n) + (w%weight(:n, 1)*local(:n, 1) + w%weight(:n, 2)*local(:n, 2) + &
                               w%weight(:n, 3)*local(:n, 3))
      call store_plain(n, batch%plain, total, tile%value(skipped + 1:skipped + n, field))
      do axis = 1, merge(2, 0, tile%with_slopes)
        total(:n) = 0
        do k = 1, 3
          total(:n) = total(:n) + (w%slope(:n, axis, k)*local(:n, k) + w%weight(:n, k)*rise(:n, axis, k))
        end do
        call store_plain(n, batch%plain, total, tile%slope(skipped + 1:skipped + n, axis, field))
      end do
    end do
  end subroutine blend_quadratics

  pure subroutine store_plain(n, plain, source, destination)
    integer, intent(in) :: n
    logical, intent(in) :: plain(n)
    real(dp), intent(in) :: source(n)
    real(dp), intent(inout) :: destination(n)
    where (plain) destination = source
  end subroutine store_plain

end module sf_plane_blend
