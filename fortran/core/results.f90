!> Put a tile's results where the caller wants them.
module sf_results
  use sf_evaluation, only: evaluation, query_tile, overshoot_check
  use sf_kinds, only: dp, i8, sp
  implicit none (type, external)
  private
  public :: store_tile, store_undefined, all_set

contains

  subroutine store_tile(job, tile, place)
    type(evaluation), intent(inout) :: job
    type(query_tile), intent(inout) :: tile
    integer(i8), intent(inout) :: place(tile%count)  !! of each query's results; overwritten
    real(dp), parameter :: largest = huge(1.0_sp)
    integer :: field, axis, i, slot, missing

    associate (n => tile%count)
      do field = 1, job%fields
        slot = slot_of(job, field)
        if (associated(job%overshoot%allowed)) then
          if (any_overshoot(n, tile%value(:, field), job%overshoot%allowed(:, field))) call record_overshoot(job, &
            tile, field, place)
        end if
        if (associated(job%value%double)) then
          call scatter(n, tile%value(:, field), place, job%value%double(slot + 1:))
        else if (associated(job%value%single)) then
          do i = 1, n
            job%value%single(place(i) + slot) = real(max(-largest, min(largest, tile%value(i, field))), sp)
          end do
        end if
        if (.not. tile%with_gradients) cycle
        do axis = 1, job%dims
          if (job%rescaled) tile%gradient(:n, axis, field) = tile%gradient(:n, axis, field)/job%extent(axis)
          call scatter(n, tile%gradient(:, axis, field), place, job%gradient(axis)%at(slot + 1:))
        end do
      end do
      if (all_set(n, tile%defined)) return
      missing = 0
      do i = 1, n
        if (tile%defined(i)) cycle
        missing = missing + 1
        place(missing) = place(i)
      end do
    end associate
    call store_undefined(job, place(:missing))
  end subroutine store_tile

  !> The compiler vectorises `count` on a plain array, but neither `all` nor a loop over the tile's pointer.
  pure logical function all_set(n, flags)
    integer, intent(in) :: n
    logical, intent(in) :: flags(n)
    all_set = count(flags) == n
  end function all_set

  !> Whether any value differs from the centre, allowed(1), by more than allowed(2). The margin of such a value is
  !> negative. Combining the margins' sign bits vectorises, whereas `any` would not.
  pure logical function any_overshoot(n, values, allowed)
    integer, intent(in) :: n
    real(dp), intent(in) :: values(n), allowed(2)
    integer(i8) :: signs
    integer :: i

    signs = 0
    do i = 1, n
      signs = ior(signs, transfer(allowed(2) - abs(values(i) - allowed(1)), signs))
    end do
    any_overshoot = signs < 0
  end function any_overshoot

  !> Keep the largest overshoot inside the nodes' box. Ties go to the first element, whichever thread comes first.
  subroutine record_overshoot(job, tile, field, place)
    type(evaluation), intent(inout) :: job
    type(query_tile), intent(in) :: tile
    integer, intent(in) :: field
    integer(i8), intent(in) :: place(tile%count)
    real(dp), parameter :: max_ratio = 1.0e100_dp  ! keeps the quotient from overflowing
    type(overshoot_check) :: worst
    real(dp) :: ratio
    integer :: i

    associate (centre => job%overshoot%allowed(1, field), half_range => job%overshoot%allowed(2, field), &
               box => job%overshoot%box)
      do i = 1, tile%count
        if (.not. (tile%defined(i) .and. abs(tile%value(i, field) - centre) > half_range)) cycle
        if (any(tile%x(i, :) < box(:, 1) .or. tile%x(i, :) > box(:, 2))) cycle
        ratio = min(abs(tile%value(i, field) - centre), max_ratio*half_range)/half_range
        call keep_worse(worst, ratio, tile%value(i, field), place(i) + slot_of(job, field))
      end do
    end associate
    if (worst%element == 0) return
    !$omp critical (sf_results_overshoot)
    call keep_worse(job%overshoot, worst%ratio, worst%value, worst%element)
    !$omp end critical (sf_results_overshoot)
  end subroutine record_overshoot

  pure subroutine keep_worse(overshoot, ratio, value, element)
    type(overshoot_check), intent(inout) :: overshoot
    real(dp), intent(in) :: ratio, value
    integer(i8), intent(in) :: element

    if (ratio < overshoot%ratio .or. (ratio <= overshoot%ratio .and. element > overshoot%element)) return
    overshoot%ratio = ratio
    overshoot%value = value
    overshoot%element = element
  end subroutine keep_worse

  pure subroutine scatter(n, source, place, destination)
    integer, intent(in) :: n
    real(dp), intent(in) :: source(n)
    integer(i8), intent(in) :: place(n)
    real(dp), intent(inout) :: destination(:)
    integer :: i

    do i = 1, n
      destination(place(i)) = source(i)
    end do
  end subroutine scatter

  pure integer function slot_of(job, field)
    type(evaluation), intent(in) :: job
    integer, intent(in) :: field
    slot_of = 0
    if (associated(job%slot)) slot_of = job%slot(field)
  end function slot_of

  !> Give some queries the fill value, and count them.
  subroutine store_undefined(job, place)
    type(evaluation), intent(inout) :: job
    integer(i8), intent(in) :: place(:)
    integer(i8) :: first
    integer :: i, field, axis

    if (size(place) == 0) return
    do i = 1, size(place)
      if (associated(job%is_undefined)) job%is_undefined(1 + (place(i) - 1)/job%results_per_query) = 1
      do field = 1, job%fields
        associate (fill => job%fill, at => place(i) + slot_of(job, field))
          if (associated(job%value%double)) job%value%double(at) = fill
          if (associated(job%value%single)) job%value%single(at) = real(fill, sp)
          do axis = 1, job%dims
            if (associated(job%gradient(axis)%at)) job%gradient(axis)%at(at) = fill
          end do
        end associate
      end do
    end do
    first = minval(place)
    !$omp atomic
    job%undefined = job%undefined + size(place)
    !$omp atomic
    job%first_undefined = min(job%first_undefined, first)
  end subroutine store_undefined

end module sf_results
