! The polynomial `q` with coefficients `c` at (u, v, w), without its constant, and its derivatives `by_u` to `by_w`.
! Its `kind` is one of sf_shepard_sums. These are bare statements, because a procedure so long is not always
! inlined, and a call of QS2GRD then takes 1.4 to 1.8 times as long.
! Each of a, b and d is all that multiplies one offset.
by_w = 0
if (kind == plane_quadratic) then
  a = c(1) + c(3)*u + c(4)*v
  b = c(2) + c(5)*v
  q = u*a + v*b
  by_u = a + c(3)*u
  by_v = b + c(5)*v + c(4)*u
else if (kind == plane_cubic) then
  d = c(3) + c(6)*u + c(7)*v
  a = c(1) + u*d + v*(c(4) + c(8)*v)
  b = c(2) + v*(c(5) + c(9)*v)
  q = u*a + v*b
  by_u = a + u*(d + c(6)*u)
  by_v = b + v*((c(5) + c(9)*v) + c(9)*v) + u*(c(7)*u + (c(4) + c(8)*v) + c(8)*v)
else
  a = c(1) + c(4)*u + c(5)*v + c(7)*w
  b = c(2) + c(6)*v + c(8)*w
  d = c(3) + c(9)*w
  q = u*a + v*b + w*d
  by_u = a + c(4)*u
  by_v = b + c(6)*v + c(5)*u
  by_w = d + c(9)*w + c(7)*u + c(8)*v
end if
