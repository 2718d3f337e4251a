!> E01SAF and E01SBF for Python, which has checked the arrays' lengths.
module sf_renka_cline_bindings
  use sf_kinds, only: dp
  use sf_outcome, only: hand_over, outcome
  use sf_renka_cline_calls, only: renka_cline_fit, renka_cline_points
  implicit none (type, external)
  private
  public :: legacy_renka_cline_fit, legacy_renka_cline_evaluate

contains

  subroutine legacy_renka_cline_fit(x, y, f, triang, grads, code, message, m, length)
    !f2py threadsafe
    integer, intent(in) :: m, length
    real(dp), intent(in) :: x(m), y(*), f(*)
    integer, intent(inout) :: triang(length)
    real(dp), intent(inout) :: grads(*)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call renka_cline_fit(m, x, y, f, triang, grads, result)
    call hand_over(result, code, message)
  end subroutine legacy_renka_cline_fit

  subroutine legacy_renka_cline_evaluate(x, y, f, triang, grads, px, py, pf, code, message, m, length, n)
    !f2py threadsafe
    integer, intent(in) :: m, length, n, triang(length)
    real(dp), intent(in) :: x(m), y(*), f(*), grads(*), px(n), py(*)
    real(dp), intent(inout) :: pf(*)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call renka_cline_points(m, x, y, f, triang, grads, n, px, py, pf, result)
    call hand_over(result, code, message)
  end subroutine legacy_renka_cline_evaluate

end module sf_renka_cline_bindings
