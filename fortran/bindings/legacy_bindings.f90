!> Python's access to the legacy routines. Each returns its code and message, and never prints or stops.
!> f2py cannot match the sizes of empty arrays, so only the first of each size is declared with it;
!> scatterfit_legacy/legacy/_arguments.py checks the others.
!> Nor does f2py take a name for a length, so the 256 of each message is message_length of sf_outcome.
module sf_legacy_bindings
  use sf_kinds, only: dp, sp
  use sf_lotps_arrays, only: call_lotps
  use sf_lotps_arrays_single, only: call_lotps_single => call_lotps
  use sf_method1_calls, only: method1_evaluate, method1_fit
  use sf_method2_calls, only: method2_evaluate, method2_fit
  use sf_nag_shepard_calls, only: nag_shepard_evaluate, nag_shepard_fit
  use sf_outcome, only: hand_over, outcome
  implicit none (type, external)
  private
  public :: legacy_method1_fit, legacy_method1_evaluate, legacy_renka_fit, legacy_renka_evaluate, legacy_method2_fit, &
            legacy_method2_evaluate, legacy_lotps_single, legacy_lotps_double

contains

  subroutine legacy_method1_fit(x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, code, message, m)
    !f2py threadsafe
    integer, intent(in) :: nw, nq, m
    real(dp), intent(in) :: x(m), y(*), f(*)
    real(dp), intent(inout) :: rnw, rnq, fnodes(*), wrk(*)
    !f2py intent(in,out) rnw, rnq
    integer, intent(out) :: minnq
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call method1_fit(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, result)
    call hand_over(result, code, message)
  end subroutine legacy_method1_fit

  subroutine legacy_method1_evaluate(x, y, f, rnw, fnodes, px, py, pf, code, message, m, n)
    !f2py threadsafe
    integer, intent(in) :: m, n
    real(dp), intent(in) :: x(m), y(*), f(*), rnw, fnodes(*), px(n), py(*)
    real(dp), intent(inout) :: pf(*)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call method1_evaluate(m, x, y, f, rnw, fnodes, n, px, py, pf, result)
    call hand_over(result, code, message)
  end subroutine legacy_method1_evaluate

  subroutine legacy_renka_fit(dims, x, y, z, f, nw, nq, iq, rq, code, message, m, liq, lrq)
    !f2py threadsafe
    integer, intent(in) :: dims, nw, nq, m, liq, lrq
    real(dp), intent(in) :: x(m), y(*), z(*), f(*)
    integer, intent(inout) :: iq(liq)
    real(dp), intent(inout) :: rq(lrq)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call nag_shepard_fit(dims, m, x, y, z, f, nw, nq, iq, liq, rq, lrq, result)
    call hand_over(result, code, message)
  end subroutine legacy_renka_fit

  subroutine legacy_renka_evaluate(dims, x, y, z, f, iq, rq, u, v, w, q, qx, qy, qz, code, message, m, liq, lrq, n)
    !f2py threadsafe
    integer, intent(in) :: dims, m, liq, lrq, n, iq(liq)
    real(dp), intent(in) :: x(m), y(*), z(*), f(*), rq(lrq), u(n), v(*), w(*)
    real(dp), intent(inout) :: q(*), qx(*), qy(*), qz(*)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call nag_shepard_evaluate(dims, m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, result)
    call hand_over(result, code, message)
  end subroutine legacy_renka_evaluate

  subroutine legacy_method2_fit(x, y, f, nq, iq, rq, code, message, m, liq, lrq)
    !f2py threadsafe
    integer, intent(in) :: nq, m, liq, lrq
    real(dp), intent(in) :: x(m), y(*), f(*)
    integer, intent(inout) :: iq(liq)
    real(dp), intent(inout) :: rq(lrq)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call method2_fit(m, x, y, f, nq, iq, liq, rq, lrq, result)
    call hand_over(result, code, message)
  end subroutine legacy_method2_fit

  subroutine legacy_method2_evaluate(x, y, f, iq, rq, u, v, q, qx, qy, code, message, m, liq, lrq, n)
    !f2py threadsafe
    integer, intent(in) :: m, liq, lrq, n, iq(liq)
    real(dp), intent(in) :: x(m), y(*), f(*), rq(lrq), u(n), v(*)
    real(dp), intent(inout) :: q(*), qx(*), qy(*)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call method2_evaluate(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, result)
    call hand_over(result, code, message)
  end subroutine legacy_method2_evaluate

  subroutine legacy_lotps_single(mode, nppr, xi, yi, fi, xo, yo, iwk, wk, used, fo, code, message, &
                                 npi, nxo, nyo, niwk, nwk, rows)
    !f2py threadsafe
    integer, intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk, rows
    real(sp), intent(in) :: xi(npi), yi(*), fi(*), xo(nxo), yo(nyo)
    integer, intent(inout) :: used(2)
    real(sp), intent(inout) :: fo(rows, *)
    ! Python makes sure that these are not copied. With an intent, f2py would refuse read-only ones in MODE 2.
    ! allow(missing-intent)
    integer :: iwk(niwk)
    ! allow(missing-intent)
    real(sp) :: wk(nwk)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call call_lotps_single(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, [niwk, nwk], &
                           used(1), used(2), fo, result)
    call hand_over(result, code, message)
  end subroutine legacy_lotps_single

  subroutine legacy_lotps_double(mode, nppr, xi, yi, fi, xo, yo, iwk, wk, used, fo, code, message, &
                                 npi, nxo, nyo, niwk, nwk, rows)
    !f2py threadsafe
    integer, intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk, rows
    real(dp), intent(in) :: xi(npi), yi(*), fi(*), xo(nxo), yo(nyo)
    integer, intent(inout) :: used(2)
    real(dp), intent(inout) :: fo(rows, *)
    ! Python makes sure that these are not copied. With an intent, f2py would refuse read-only ones in MODE 2.
    ! allow(missing-intent)
    integer :: iwk(niwk)
    ! allow(missing-intent)
    real(dp) :: wk(nwk)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call call_lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, [niwk, nwk], &
                    used(1), used(2), fo, result)
    call hand_over(result, code, message)
  end subroutine legacy_lotps_double

end module sf_legacy_bindings
