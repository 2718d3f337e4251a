!> The enumerations and limits that Python shares. f2py reads this module, so each number stands here alone.
module sf_codes
  implicit none (type, external)
  private

  !> Outcomes of the core. Where threads meet several, the lowest wins.
  integer, parameter, public :: interrupted = -1
  integer, parameter, public :: success = 0
  integer, parameter, public :: out_of_memory = 1
  integer, parameter, public :: too_large = 2  ! a size would overflow a 32-bit integer
  integer, parameter, public :: unusable_coordinate = 3
  integer, parameter, public :: coincident_nodes = 4
  integer, parameter, public :: crowded_nodes = 5  ! distinct, but too close together to compute with
  integer, parameter, public :: flat_nodes = 6  ! all in one line, plane or hyperplane
  integer, parameter, public :: flat_neighbourhood = 7
  integer, parameter, public :: singular_system = 8
  integer, parameter, public :: crowded_rectangle = 9
  integer, parameter, public :: overflowed_fit = 10
  integer, parameter, public :: damaged_fit = 11
  integer, parameter, public :: unknown_rule = 12  ! no way to fit nodal functions has that number
  integer, parameter, public :: beyond_the_poles = 20  ! a query's latitude

  !> Ways to fit nodal functions.
  integer, parameter, public :: fixed_radius = 1
  integer, parameter, public :: renka = 2
  integer, parameter, public :: mclain = 3
  integer, parameter, public :: lagrange_nearest = 4
  integer, parameter, public :: lagrange_consecutive = 5

  !> What an evaluation gives.
  integer, parameter, public :: plain_values = 0, gradients = 1, standard_errors = 2

  !> Points are held in arrays of this length, so that no search has to allocate one.
  integer, parameter, public :: max_dims = 32
  !> Around a point the adaptive spline may need two cells for each axis, so their number doubles with each. Even.
  integer, parameter, public :: max_spline_dims = 10
  !> In its cross-validations an error counts by its node's weight, but at most this many times a typical node's.
  integer, parameter, public :: max_observation_weight = 100

end module sf_codes
