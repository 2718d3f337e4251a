!> What a fitted surface consists of. These types only point at arrays that the caller owns:
!> a legacy workspace, or a Python object's.
module sf_models
  use sf_box_tree, only: box_tree
  use sf_kinds, only: dp
  use sf_views, only: column, real_view
  implicit none (type, external)
  private

  !> Ways to fit nodal functions. scatterfit_legacy/_kernels.py lists the same numbers.
  integer, parameter, public :: fixed_radius = 1, renka = 2, mclain = 3, lagrange_nearest = 4, &
                                lagrange_consecutive = 5

  type, public :: nodal_rule
    integer :: kind
    integer :: degree = 2
    integer :: nq = 0, nw = 0                !! Renka's
    real(dp) :: radius = 0                   !! Franke and Nielson's Rq
    real(dp) :: unit = 1                     !! the unit of their coefficients' offsets
    logical :: constant_fallback = .false.   !! with under five neighbours; otherwise linear
    real(dp) :: alpha = -1                   !! McLain's; negative for the local default
    logical :: repair = .false.              !! mend a flat neighbourhood rather than fail
    integer, pointer :: successor(:) => null()  !! of each node in input order, for consecutive nodes
  end type nodal_rule

  !> Node k's function is its value plus a polynomial in (x - node)/unit(k).
  type, public :: nodal_functions
    integer :: nodes = 0, dims = 0, degree = 2
    type(column) :: axis(3)
    real(dp), pointer :: values(:, :) => null()                       !! (fields, nodes)
    real(dp), pointer, contiguous :: coefficients(:, :, :) => null()  !! (terms, fields, nodes)
    real(dp), pointer, contiguous :: unit(:) => null()                !! one, or one a node
    !> If present, the place in `axis` and `values` of each node.
    integer, pointer, contiguous :: order(:) => null()
  end type nodal_functions

  type, public :: shepard_surface
    type(nodal_functions) :: nodal
    real(dp), pointer, contiguous :: radius(:) => null()  !! one, or one a node
    type(box_tree) :: spheres                             !! without it the nodes are scanned
    logical :: extrapolate = .false.
  end type shepard_surface

  !> Triangles or tetrahedra: Delaunay's with a guide (see sf_guide), or any with a box tree.
  type, public :: simplex_mesh
    integer, pointer, contiguous :: simplex(:, :) => null()
    integer, pointer, contiguous :: guide(:) => null()
    type(box_tree) :: boxes     !! with a guide, only its frame is used
    real(dp) :: slack(3) = 0    !! the rounding of each coordinate: so near the boundary is inside
    real(dp) :: least_rounding(3) = 0  !! of any coordinate, if they were rounded before they were rescaled
  end type simplex_mesh

  type, public :: triangle_surface
    type(nodal_functions) :: nodal
    type(simplex_mesh) :: mesh
    real(dp) :: power = 0  !! of McLain's weights; 0 for Franke and Nielson's
    !> To extrapolate: boundary edges as their two nodes and the edges before and after; in 3-D, nodes.
    integer, pointer, contiguous :: rim(:, :) => null()
    type(box_tree) :: rim_boxes
  end type triangle_surface

  !> The parts of LOTPS's two workspaces, with a field index first where there are several fields.
  type, public :: spline_surface
    integer :: nodes = 0, fields = 1, lines(2) = 0  !! inner grid lines on each axis
    type(real_view) :: axis(2), grid(2), planes, weights
    integer, pointer, contiguous :: start(:) => null(), member(:) => null()
  end type spline_surface

  !> The most nodes in a rectangle: for LOTPS, and for a repaired fit.
  integer, parameter, public :: legacy_longest_list = 2000, longest_list = 5000

  type, public :: rectangle_rule
    logical :: repair = .false.      !! top up a flat rectangle and trim a crowded one, rather than fail
    real(dp) :: precision = epsilon(1.0_dp)  !! of the caller's coordinates
    !> If present, the caller's node numbers: they order the lists and break ties. Otherwise coordinates do.
    integer, pointer, contiguous :: number(:) => null()
  end type rectangle_rule

end module sf_models
