!> What the unit tests share: checks that count their failures, and random numbers that repeat on every system.
module sf_testing
  use sf_kinds, only: dp, i8
  use sf_node_order, only: order_nodes
  use sf_status, only: status_report
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: check, check_close, finish, uniform, random_matrix, lattice, put_in_order, is_permutation

  integer :: checks = 0, failures = 0
  integer(i8) :: state = 2024

contains

  subroutine check(holds, claim)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: claim

    checks = checks + 1
    if (holds) return
    failures = failures + 1
    print "(2a)", "Failed: ", claim
  end subroutine check

  subroutine check_close(actual, expected, tolerance, claim)
    real(dp), intent(in) :: actual(:), expected(:), tolerance
    character(len=*), intent(in) :: claim

    call check(all(abs(actual - expected) <= tolerance), claim)
    if (any(abs(actual - expected) > tolerance)) print "(a, es9.2)", "  It is off by", maxval(abs(actual - expected))
  end subroutine check_close

  !> The last statement of each test program.
  subroutine finish()
    print "(i0, a, i0, a)", checks, " checks, of which ", failures, " failed"
    if (failures > 0 .or. checks == 0) error stop 1
  end subroutine finish

  !> Between 0 and 1, by the generator of Park and Miller (1988).
  real(dp) function uniform()
    integer(i8), parameter :: modulus = 2_i8**31 - 1
    state = mod(16807*state, modulus)
    uniform = real(state, dp)/modulus
  end function uniform

  function random_matrix(rows, columns) result(matrix)
    integer, intent(in) :: rows, columns
    real(dp), allocatable :: matrix(:, :)
    integer :: i, j

    allocate (matrix(rows, columns))
    do j = 1, columns
      do i = 1, rows
        matrix(i, j) = uniform()
      end do
    end do
  end function random_matrix

  !> Nodes, a row each, with a tie for every distance and every circle.
  function lattice(side) result(x)
    integer, intent(in) :: side
    real(dp) :: x(side**2, 2)
    integer :: i, j

    x(:, 1) = [((i, i=1, side), j=1, side)]
    x(:, 2) = [((j, i=1, side), j=1, side)]
  end function lattice

  subroutine put_in_order(x, sorted, order, report)
    real(dp), intent(in), target :: x(:, :)
    real(dp), allocatable, intent(out) :: sorted(:, :)
    integer, allocatable, intent(out) :: order(:)
    type(status_report), intent(out) :: report
    type(column) :: axes(size(x, 2))
    integer :: axis

    do axis = 1, size(x, 2)
      axes(axis)%at => x(:, axis)
    end do
    allocate (sorted(size(x, 1), size(x, 2)), order(size(x, 1)))
    call order_nodes(axes, 2, order, sorted, report)
  end subroutine put_in_order

  logical function is_permutation(order)
    integer, intent(in) :: order(:)
    logical :: seen(size(order))
    integer :: i

    is_permutation = all(order >= 1 .and. order <= size(order))
    if (.not. is_permutation) return
    seen = .false.
    do i = 1, size(order)
      seen(order(i)) = .true.
    end do
    is_permutation = all(seen)
  end function is_permutation

end module sf_testing
