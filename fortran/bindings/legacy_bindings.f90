! Python's access to the legacy routines. Each returns its code and message, and never prints or stops.

subroutine legacy_method1_fit(x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, code, message, m)
  use sf_kinds, only: dp
  use sf_method1_calls, only: method1_fit
  use sf_outcome, only: hand_over, outcome
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: nw, nq, m
  real(dp), intent(in) :: x(m), y(m), f(m)
  real(dp), intent(inout) :: rnw, rnq, fnodes(5*m), wrk(5*m)
  !f2py intent(in,out) rnw, rnq
  integer, intent(out) :: minnq
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call method1_fit(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, result)
  call hand_over(result, code, message)
end subroutine legacy_method1_fit

subroutine legacy_method1_evaluate(x, y, f, rnw, fnodes, px, py, pf, code, message, m, n)
  use sf_kinds, only: dp
  use sf_method1_calls, only: method1_evaluate
  use sf_outcome, only: hand_over, outcome
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: m, n
  real(dp), intent(in) :: x(m), y(m), f(m), rnw, fnodes(5*m), px(n), py(n)
  real(dp), intent(inout) :: pf(n)
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call method1_evaluate(m, x, y, f, rnw, fnodes, n, px, py, pf, result)
  call hand_over(result, code, message)
end subroutine legacy_method1_evaluate

subroutine legacy_renka_fit(dims, x, y, z, f, nw, nq, iq, rq, code, message, m, liq, lrq)
  use sf_kinds, only: dp
  use sf_outcome, only: hand_over, outcome
  use sf_renka_calls, only: renka_fit
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: dims, nw, nq, m, liq, lrq
  real(dp), intent(in) :: x(m), y(m), z(m), f(m)
  integer, intent(inout) :: iq(liq)
  real(dp), intent(inout) :: rq(lrq)
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call renka_fit(dims, m, x, y, z, f, nw, nq, iq, liq, rq, lrq, result)
  call hand_over(result, code, message)
end subroutine legacy_renka_fit

subroutine legacy_renka_evaluate(dims, x, y, z, f, iq, rq, u, v, w, q, code, message, m, liq, lrq, n)
  use sf_kinds, only: dp
  use sf_outcome, only: hand_over, outcome
  use sf_renka_calls, only: renka_evaluate
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: dims, m, liq, lrq, n, iq(liq)
  real(dp), intent(in) :: x(m), y(m), z(m), f(m), rq(lrq), u(n), v(n), w(n)
  real(dp), intent(inout) :: q(n, 4)
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call renka_evaluate(dims, m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q(:, 1), q(:, 2), q(:, 3), q(:, 4), &
                      result)
  call hand_over(result, code, message)
end subroutine legacy_renka_evaluate

subroutine legacy_method2_fit(x, y, f, nq, iq, rq, code, message, m, liq, lrq)
  use sf_kinds, only: dp
  use sf_method2_calls, only: method2_fit
  use sf_outcome, only: hand_over, outcome
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: nq, m, liq, lrq
  real(dp), intent(in) :: x(m), y(m), f(m)
  integer, intent(inout) :: iq(liq)
  real(dp), intent(inout) :: rq(lrq)
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call method2_fit(m, x, y, f, nq, iq, liq, rq, lrq, result)
  call hand_over(result, code, message)
end subroutine legacy_method2_fit

subroutine legacy_method2_evaluate(x, y, f, iq, rq, u, v, q, code, message, m, liq, lrq, n)
  use sf_kinds, only: dp
  use sf_method2_calls, only: method2_evaluate
  use sf_outcome, only: hand_over, outcome
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: m, liq, lrq, n, iq(liq)
  real(dp), intent(in) :: x(m), y(m), f(m), rq(lrq), u(n), v(n)
  real(dp), intent(inout) :: q(n, 4)
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call method2_evaluate(m, x, y, f, iq, liq, rq, lrq, n, u, v, q(:, 1), q(:, 2), q(:, 3), result)
  call hand_over(result, code, message)
end subroutine legacy_method2_evaluate

subroutine legacy_lotps_single(mode, nppr, xi, yi, fi, xo, yo, iwk, wk, used, fo, code, message, &
                               npi, nxo, nyo, niwk, nwk)
  use sf_kinds, only: sp
  use sf_lotps_call, only: call_lotps
  use sf_outcome, only: hand_over, outcome
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk
  real(sp), intent(in) :: xi(npi), yi(npi), fi(npi), xo(nxo), yo(nyo)
  integer, intent(inout) :: iwk(niwk), used(2)
  real(sp), intent(inout) :: wk(nwk), fo(nxo, nyo)
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call call_lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, [niwk, nwk], used(1), used(2), fo, &
                  result)
  call hand_over(result, code, message)
end subroutine legacy_lotps_single

subroutine legacy_lotps_double(mode, nppr, xi, yi, fi, xo, yo, iwk, wk, used, fo, code, message, &
                               npi, nxo, nyo, niwk, nwk)
  use sf_kinds, only: dp
  use sf_lotps_call, only: call_lotps
  use sf_outcome, only: hand_over, outcome
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk
  real(dp), intent(in) :: xi(npi), yi(npi), fi(npi), xo(nxo), yo(nyo)
  integer, intent(inout) :: iwk(niwk), used(2)
  real(dp), intent(inout) :: wk(nwk), fo(nxo, nyo)
  integer, intent(out) :: code
  character(len=256), intent(out) :: message
  type(outcome) :: result

  call call_lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, [niwk, nwk], used(1), used(2), fo, &
                  result)
  call hand_over(result, code, message)
end subroutine legacy_lotps_double
