!> Renka and Cline's global gradients (1984; Algorithm 624). Each edge carries the cubic with its ends' values
!> and gradients, and the gradients minimise the sum of the cubics' integrated squared second derivatives. So
!>   g(k) = 3/2 (Df)k - 1/2 sum of weight*(e . g(j)),
!> with the weights of sf_stencils, over the edges e from node k to its neighbours j.
module sf_network_gradients
  use sf_codes, only: overflowed_fit
  use sf_kinds, only: dp, is_finite
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_stencils, only: along_edges, build_stencils, length_unit, run, stencil_rule
  use sf_threads, only: carry_on, form_team
  implicit none (type, external)
  private
  public :: fit_network

  !> One field's system. Node 0 stands for the 0 that ends a boundary node's list.
  type :: network
    real(dp), allocatable :: weight(:, :), x(:, :), f(:), plane(:, :), gradient(:, :, :)
  end type network

  real(dp), parameter :: max_gradient = 1.0e300_dp

contains

  !> With `visits`, sweep through the nodes in that order as E01SAF does. Otherwise go to the limit.
  subroutine fit_network(sorted, first, list, values, workers, jets, report, visits)
    real(dp), intent(in), contiguous :: sorted(:, :), values(:, :)  !! the values are (field, node)
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(in) :: workers
    real(dp), intent(out), contiguous :: jets(0:, :, :)  !! (the value and the gradient, field, node)
    type(status_report), intent(inout) :: report
    integer, intent(in), contiguous, optional :: visits(:)
    type(network) :: net
    real(dp) :: unit
    integer :: m, field, k, team, stat

    m = size(sorted, 1)
    unit = length_unit(sorted)
    call build_stencils(stencil_rule(along_edges, unit), sorted, first, list, workers, net%weight, report)
    if (failed(report)) return
    allocate (net%x(2, 0:m), net%f(0:m), net%plane(2, m), net%gradient(2, 0:m, 0:1), stat=stat)
    if (allocation_failed(stat, report)) return
    if (.not. form_team(workers, m, team, report)) return
    net%x(:, 0) = sorted(1, :2)/unit
    do k = 1, m
      net%x(:, k) = sorted(k, :2)*(1/unit)
    end do
    net%f(0) = 0
    net%gradient(:, 0, :) = 0
    do field = 1, size(values, 1)
      net%f(1:) = values(field, :)
      if (present(visits)) then
        call sweep(net, first, list, visits, unit)
      else
        call converge(net, first, list, team, real([field - 1, 1], dp)/size(values, 1), report)
      end if
      if (failed(report)) return
      do k = 1, m
        if (maxval(abs(net%gradient(:, k, 0))) > max_gradient*min(unit, 1.0_dp) .or. &
            .not. is_finite(sum(net%gradient(:, k, 0)))) then
          call record(report, overflowed_fit, k)
          return
        end if
        jets(:, field, k) = [net%f(k), net%gradient(:, k, 0)*(1/unit)]
      end do
    end do
  end subroutine fit_network

  !> Gauss and Seidel's sweeps from zero. Algorithm 624 suggests the bound on the change; NAG's example shows
  !> five sweeps, and without that floor gentle gradients would get only one.
  subroutine sweep(net, first, list, visits, unit)
    type(network), intent(inout) :: net
    integer, intent(in), contiguous :: first(:), list(:), visits(:)
    real(dp), intent(in) :: unit
    integer, parameter :: min_sweeps = 5, max_sweeps = 40
    real(dp), parameter :: small_change = 0.01_dp
    real(dp) :: change, new(2)
    integer :: sweeps, i, k

    call fit_planes(net, first, list, 1, size(visits))
    net%gradient(:, :, 0) = 0
    do sweeps = 1, max_sweeps
      change = 0
      do i = 1, size(visits)
        k = visits(i)
        new = balanced(k, first(k), first(k + 1) - 1, list, net%weight, net%x, net%plane, net%gradient(:, :, 0))
        change = max(change, maxval(abs(new - net%gradient(:, k, 0))))
        net%gradient(:, k, 0) = new
      end do
      if (sweeps >= min_sweeps .and. change <= small_change*unit) exit
    end do
  end subroutine sweep

  !> Jacobi's iteration with Chebyshev's acceleration (Golub and Varga, 1961). Each edge couples its two ends by
  !> 1/2, so the spectral radius is at most 1/2 on any mesh, and every round gains a factor of 2 + sqrt(3).
  !> A fixed count therefore serves, and no sum depends on the threads.
  subroutine converge(net, first, list, team, progress, report)
    type(network), intent(inout) :: net
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(in) :: team
    real(dp), intent(in) :: progress(2)  !! the part of the job done before this field, and the field's part
    type(status_report), intent(inout) :: report
    integer, parameter :: rounds = 20  ! they leave under 1e-11 of the first error
    real(dp), parameter :: radius = 0.5_dp
    real(dp) :: boost
    integer :: m, round, start

    m = size(first) - 1
    boost = 1
    do round = 0, rounds
      if (round == 0 .or. m > run) then
        if (.not. carry_on(report, progress(1) + progress(2)*round/rounds)) return
      end if
      if (round == 2) boost = 1/(1 - radius**2/2)
      if (round > 2) boost = 1/(1 - boost*radius**2/4)
      if (team == 1) then
        call advance(net, first, list, round, boost, 1, m)
      else
        !$omp parallel do num_threads(team)
        do start = 1, m, run
          call advance(net, first, list, round, boost, start, min(start + run - 1, m))
        end do
      end if
    end do
  end subroutine converge

  !> One round for some nodes. Round 0 starts them, and the later ones use the two sets of gradients in turn.
  subroutine advance(net, first, list, round, boost, start, last)
    type(network), intent(inout) :: net
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(in) :: round, start, last
    real(dp), intent(in) :: boost

    if (round == 0) then
      call fit_planes(net, first, list, start, last)
      net%gradient(:, start:last, 0) = net%plane(:, start:last)
      net%gradient(:, start:last, 1) = net%plane(:, start:last)
    else
      call relax(start, last, first, list, net%weight, net%x, net%plane, boost, &
                 net%gradient(:, :, 1 - mod(round, 2)), net%gradient(:, :, mod(round, 2)))
    end if
  end subroutine advance

  !> The gradients Df.
  pure subroutine fit_planes(net, first, list, start, last)
    type(network), intent(inout) :: net
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(in) :: start, last
    real(dp) :: total(2)
    integer :: k, i

    do k = start, last
      total = 0
      do i = first(k), first(k + 1) - 1
        total = total + net%weight(:2, i)*(net%f(list(i)) - net%f(k))
      end do
      net%plane(:2, k) = total
    end do
  end subroutine fit_planes

  pure subroutine relax(start, last, first, list, weight, x, plane, boost, newer, older)
    integer, intent(in) :: start, last, first(last + 1), list(first(last + 1) - 1)
    real(dp), intent(in), contiguous :: weight(:, :), x(:, 0:), plane(:, :), newer(:, 0:)
    real(dp), intent(in) :: boost
    real(dp), intent(inout) :: older(2, 0:last)
    integer :: k

    do k = start, last
      older(:, k) = older(:, k) + &
                    boost*(balanced(k, first(k), first(k + 1) - 1, list, weight, x, plane, newer) - older(:, k))
    end do
  end subroutine relax

  !> The gradient that suits node k, given its neighbours'.
  pure function balanced(k, start, last, list, weight, x, plane, gradient)
    integer, intent(in) :: k, start, last, list(last)
    ! allow(assumed-size)
    real(dp), intent(in) :: weight(2, last), x(2, 0:*), plane(2, k), gradient(2, 0:*)
    real(dp) :: balanced(2), pull(2), rise(2)
    integer :: i

    pull = 0
    do i = start, last
      rise = (x(:, list(i)) - x(:, k))*gradient(:, list(i))
      pull = pull + weight(:, i)*(rise(1) + rise(2))
    end do
    balanced = 1.5_dp*plane(:, k) - 0.5_dp*pull
  end function balanced

end module sf_network_gradients
