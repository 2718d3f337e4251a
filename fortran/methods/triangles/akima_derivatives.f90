!> Akima's derivatives at the nodes (1978, 1984). With the slope operator D of sf_stencils,
!> (fx, fy) = Df, (fxx, p) = D fx, (q, fyy) = D fy, and fxy = (p + q)/2. All are per the rule's unit.
module sf_akima_derivatives
  use sf_codes, only: overflowed_fit
  use sf_kinds, only: dp
  use sf_status, only: failed, record, status_report
  use sf_stencils, only: build_stencils, run, stencil_rule
  use sf_threads, only: carry_on, form_team
  implicit none (type, external)
  private
  public :: fit_akima, add_curvature

  !> Larger derivatives could overflow far outside.
  real(dp), parameter, public :: largest_derivative = 1.0e265_dp

contains

  subroutine fit_akima(rule, sorted, first, list, values, workers, jets, report)
    type(stencil_rule), intent(in) :: rule
    real(dp), intent(in), contiguous :: sorted(:, :), values(:, :)  !! the values are (field, node)
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(in) :: workers
    real(dp), intent(out), contiguous :: jets(0:, :, :)  !! (f, fx, fy, fxx, fxy and fyy; field; node)
    type(status_report), intent(inout) :: report
    real(dp), allocatable :: weight(:, :)
    integer :: m, order, start, step, team

    m = size(sorted, 1)
    step = max(1, run/size(values, 1))
    call build_stencils(rule, sorted, first, list, workers, weight, report)
    do order = 1, 2
      if (failed(report)) return
      if (m <= step) then  ! without the serial forms, IDSFFT takes 6% longer on 30 nodes
        call differentiate(order, 1, m, m, size(values, 1), first, list, weight, values, jets, report)
        cycle
      end if
      if (.not. form_team(workers, m, team, report)) return
      !$omp parallel do num_threads(team) schedule(dynamic)
      do start = 1, m, step
        if (.not. carry_on(report, (order - 1 + real(start, dp)/m)/2)) cycle
        call differentiate(order, start, min(start + step - 1, m), m, size(values, 1), first, list, weight, values, &
                           jets, report)
      end do
    end do
  end subroutine fit_akima

  subroutine differentiate(order, start, last, m, fields, first, list, weight, values, jets, report)
    integer, intent(in) :: order, start, last, m, fields, first(m + 1), list(first(m + 1) - 1)
    real(dp), intent(in) :: weight(2, size(list)), values(fields, m)
    real(dp), intent(inout) :: jets(0:5, fields, m)
    type(status_report), intent(inout) :: report
    real(dp) :: total(3), rise(2)
    integer :: k, field, i

    do k = start, last
      do field = 1, fields
        total = 0
        if (order == 1) then
          do i = first(k), first(k + 1) - 1
            if (list(i) /= 0) total(:2) = total(:2) + weight(:, i)*(values(field, list(i)) - values(field, k))
          end do
          jets(:2, field, k) = [values(field, k), total(:2)]
        else
          do i = first(k), first(k + 1) - 1
            if (list(i) == 0) cycle
            rise = jets(1:2, field, list(i)) - jets(1:2, field, k)
            call add_curvature(weight(:, i), rise, total)
          end do
          jets(3:, field, k) = total
        end if
        if (.not. sum(abs(total)) <= largest_derivative) call record(report, overflowed_fit, k)
      end do
    end do
  end subroutine differentiate

  !> Add one neighbour's part in fxx, fxy and fyy. `rise` is its gradient less the node's.
  pure subroutine add_curvature(weight, rise, curvature)
    real(dp), intent(in) :: weight(2), rise(2)
    real(dp), intent(inout) :: curvature(3)
    curvature = curvature + [weight(1)*rise(1), (weight(2)*rise(1) + weight(1)*rise(2))/2, weight(2)*rise(2)]
  end subroutine add_curvature

end module sf_akima_derivatives
