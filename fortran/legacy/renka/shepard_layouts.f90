!> How the legacy routines store a Shepard fit in two or three dimensions.
!>
!> NAG's layouts have the radii and coefficients in spatial order, for offsets measured in radii. ACM's, and E01SEF's
!> FNODES, have them by node number and in the caller's units. ACM's put the highest degree first, and its
!> quadratics store their radii squared. FNODES has one radius for all the nodes.
module sf_shepard_layouts
  implicit none (type, external)
  private

  integer, parameter, public :: nag_plane = 1, nag_space = 2, acm_plane = 3, acm_space = 4, acm_cubic = 5, &
                                fnodes_plane = 6

  !> ACM's layout for each dimension and degree. There are no cubics in space.
  integer, parameter, public :: acm_layout(2:3, 2:3) = reshape([acm_plane, acm_space, acm_cubic, 0], [2, 2])

  ! Each table has an entry for each layout.
  integer, parameter, public :: dims_of(6) = [2, 3, 2, 3, 2, 2]
  integer, parameter, public :: degree_of(6) = [2, 2, 2, 2, 3, 2]
  integer, parameter, public :: terms_in(6) = [5, 9, 5, 9, 9, 5]
  !> Where each term of sf_monomials is among a node's coefficients.
  integer, parameter, public :: column_of(9, 6) = reshape([1, 2, 3, 4, 5, 0, 0, 0, 0, &
                                                           1, 2, 3, 4, 5, 6, 7, 8, 9, &
                                                           4, 5, 1, 2, 3, 0, 0, 0, 0, &
                                                           7, 8, 9, 1, 2, 3, 4, 5, 6, &
                                                           8, 9, 5, 6, 7, 1, 2, 3, 4, &
                                                           1, 2, 3, 4, 5, 0, 0, 0, 0], [9, 6])

end module sf_shepard_layouts
