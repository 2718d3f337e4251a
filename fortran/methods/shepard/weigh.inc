!> W = ((1/d - 1/R) L)^p and its pull. `gain` is L, and `unit` that of the node's polynomial.
elemental subroutine weigh(cubic, distance, per_radius, gain, unit, weight, pull)
  logical, value, intent(in) :: cubic
  real(dp), value, intent(in) :: distance, per_radius, gain, unit
  real(dp), intent(out) :: weight, pull
  real(dp) :: per_distance, root

  per_distance = 1/distance
  root = max(0.0_dp, per_distance - per_radius)*gain
  weight = root**2
  pull = merge(3*weight, 2*root, cubic)*(per_distance*gain)**2*(per_distance*unit)
  if (cubic) weight = weight*root
end subroutine weigh
