!> Make a surface from its record: a `SurfaceRecord` of scatterfit_legacy/_native/surface.py, with the record of one
!> method. Every shape is checked, because the arrays may come from a damaged pickle.
module sf_surface_records
  use sf_adaptive_surface, only: adaptive_surface, ball_set, index_balls, index_supports, kernel_degree, kernels, &
                                 long_trend, max_patch_nodes, patch_set, spline_model
  use sf_any_surface, only: adaptive, any_surface, elementary, elements, lotps, shepard, triangles
  use sf_axis_transform, only: axis_transform
  use sf_box_tree, only: box_tree
  use sf_codes, only: max_dims, max_spline_dims
  use sf_kinds, only: dp, i8, quad
  use sf_location_index, only: cut_count, location_index_length
  use sf_monomials, only: term_count
  use sf_nodal_functions, only: nodal_functions
  use sf_record_reader, only: record_reader
  use sf_simplex_mesh, only: simplex_mesh
  use sf_tree_shape, only: leaf_count
  use sf_triangle_surface, only: mesh_boundary
  implicit none (type, external)
  private
  public :: read_surface

  integer(i8), parameter :: quiet_nan_bits = int(z'7FF8000000000000', i8)

contains

  subroutine read_surface(record, surface, stat)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface
    integer, intent(out) :: stat  !! not 0 if memory ran out

    stat = 0
    call read_job(record, surface)
    if (.not. record%consistent) return
    if (record%has("AdaptiveSurface")) call read_adaptive(record, surface, stat)
    if (record%has("ElementarySurface")) call read_elementary(record, surface)
    if (record%has("ShepardSurface")) call read_shepard(record, surface)
    if (record%has("LotpsSurface")) call read_lotps(record, surface)
    if (record%has("BlendSurface")) call read_triangle_blend(record, surface)
    if (record%has("ElementSurface")) call read_elements(record, surface)
  end subroutine read_surface

  !> What every method shares: the nodes, the scaling of queries, the layout of results, and the overshoot check.
  subroutine read_job(record, surface)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout) :: surface
    real(dp), pointer, contiguous :: scaling(:, :)
    integer :: axis

    associate (job => surface%job, d => surface%job%dims, fields => surface%job%fields)
      d = min(record%extent("x", 2), max_dims)
      fields = record%extent("columns", 1)
      job%cost = max(1, record%whole_number("cost"))
      job%fill = transfer(quiet_nan_bits, job%fill)
      job%rescaled = record%has("scaling")
      surface%width = record%whole_number("width")
      surface%reals_per_value = record%whole_number("reals_per_value")
      call record%take("x", [record%extent("x", 1), d], surface%x)
      call record%take("columns", [fields], surface%value_slot)
      call record%take("gradient_columns", [fields], surface%gradient_slot)
      if (job%rescaled) call record%take("scaling", [d, 2], scaling)
      if (record%has("overshoot")) then
        call record%take("overshoot.allowed", [2, fields], job%overshoot%allowed)
        call record%take("overshoot.box", [d, 2], job%overshoot%box)
      end if
      if (.not. record%consistent) return
      call record%expect(surface%value_slot >= 0 .and. surface%value_slot < surface%width)
      do axis = 1, d
        surface%axis(axis)%at => surface%x(:, axis)
      end do
      if (job%rescaled) job%origin(:d) = scaling(:, 1)
      if (job%rescaled) job%extent(:d) = scaling(:, 2)
    end associate
  end subroutine read_job

  subroutine read_tree(record, name, items, dims, tree)
    type(record_reader), intent(inout) :: record
    character(len=*), intent(in) :: name
    integer, intent(in) :: items, dims
    type(box_tree), intent(out) :: tree

    tree%items = items
    call record%take(name, [dims, 2, 2*leaf_count(items) - 1], tree%bounds)
  end subroutine read_tree

  subroutine read_nodal(record, surface, nodal)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(in), target :: surface
    type(nodal_functions), intent(out) :: nodal

    associate (m => size(surface%x, 1), d => surface%job%dims, fields => surface%job%fields)
      nodal = nodal_functions(m, d, record%whole_number("nodal.degree"), surface%axis(:d))
      call record%take("nodal.values", [fields, m], nodal%values)
      call record%take("nodal.coefficients", [term_count(d, nodal%degree), fields, m], nodal%coefficients)
      call record%take("nodal.units", [merge(1, m, record%extent("nodal.units", 1) == 1)], nodal%unit)
    end associate
  end subroutine read_nodal

  subroutine read_mesh(record, surface, mesh, boundary)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface
    type(simplex_mesh), intent(out) :: mesh
    type(mesh_boundary), intent(out) :: boundary
    real(dp), pointer, contiguous :: slack(:), corner(:)

    associate (m => size(surface%x, 1), d => surface%job%dims, rows => record%extent("mesh.simplices", 1), &
               n => record%extent("mesh.simplices", 2), pieces => record%extent("mesh.boundary.pieces", 2))
      mesh = simplex_mesh(m, d, surface%axis(:3))
      call record%expect([rows > d, d <= 3])
      call record%take("mesh.simplices", [rows, n], mesh%simplex)
      call record%take("slack", [3], slack)
      if (associated(slack)) mesh%slack = slack
      if (surface%job%rescaled) mesh%min_rounding = mesh%slack
      if (record%has("mesh.locator.cuts")) then
        mesh%location_index => surface%location_index
        call record%expect([rows == 6])
        call record%take("mesh.locator.cuts", [cut_count(m)], surface%location_index%cut)
        call record%take("mesh.locator.entries", [location_index_length(m)], surface%location_index%entry)
        call record%take("mesh.locator.corner", [2], corner)
        if (associated(corner)) surface%location_index%corner = corner
        surface%location_index%side = record%number("mesh.locator.side")
      else
        call read_tree(record, "mesh.locator", n, d, mesh%boxes)
      end if
      if (.not. record%has("mesh.boundary")) return
      call record%take("mesh.boundary.pieces", [merge(4, 1, d == 2), pieces], boundary%piece)
      call read_tree(record, "mesh.boundary.boxes", pieces, d, boundary%boxes)
    end associate
  end subroutine read_mesh

  subroutine read_elementary(record, surface)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface
    type(mesh_boundary) :: no_boundary

    surface%method = elementary
    associate (own => surface%elementary, m => size(surface%x, 1), d => surface%job%dims)
      own%x => surface%x
      own%linear = record%number("linear") > 0
      if (record%has("values")) call record%take("values", [surface%job%fields, m], own%values)
      if (record%has("node_boxes")) call read_tree(record, "node_boxes", m, d, own%boxes)
      if (.not. own%linear) return
      call record%expect([m > 1, d <= 3])
      if (d >= 2) call read_mesh(record, surface, own%mesh, no_boundary)
      ! Two spacings of evenly spread nodes.
      if (d <= 2) surface%short_step(:d) = 2*(maxval(surface%x, 1) - minval(surface%x, 1))/m**(1.0_dp/d)
    end associate
  end subroutine read_elementary

  subroutine read_shepard(record, surface)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface

    surface%method = shepard
    call read_nodal(record, surface, surface%shepard%nodal)
    call read_tree(record, "spheres", size(surface%x, 1), surface%job%dims, surface%spheres)
    if (.not. record%consistent) return
    surface%shepard%radius => surface%shepard%nodal%unit
    surface%shepard%length = surface%shepard%radius(1)
    surface%shepard%spheres => surface%spheres
    surface%shepard%extrapolate = record%number("extrapolate") > 0
  end subroutine read_shepard

  subroutine read_triangle_blend(record, surface)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface

    surface%method = triangles
    surface%triangles%power = record%number("mclain_power")
    call read_nodal(record, surface, surface%triangles%nodal)
    call read_mesh(record, surface, surface%triangles%mesh, surface%triangles%boundary)
  end subroutine read_triangle_blend

  subroutine read_elements(record, surface)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface

    surface%method = elements
    associate (own => surface%elements, terms => merge(6, 3, record%has("peeled")))
      own%unit = record%number("jets.unit")
      own%extrapolate = record%number("extrapolate") > 0
      call record%expect([surface%job%dims == 2, own%unit > 0])
      call read_mesh(record, surface, own%mesh, own%boundary)
      call record%take("jets.terms", [terms, surface%job%fields, size(surface%x, 1)], own%jets)
      if (terms == 6) call record%take("peeled", [record%extent("mesh.simplices", 2)], own%peeled)
    end associate
  end subroutine read_elements

  subroutine read_lotps(record, surface)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface
    real(dp), pointer, contiguous :: x_lines(:), y_lines(:), planes(:, :), weights(:, :)
    integer, pointer, contiguous :: start(:), member(:)

    surface%method = lotps
    associate (own => surface%lotps, fields => surface%job%fields, listed => record%extent("rectangles.member", 1), &
               rectangles => record%extent("rectangles.start", 1) - 1)
      own%nodes = size(surface%x, 1)
      own%fields = fields
      own%lines = [record%extent("rectangles.x_lines", 1), record%extent("rectangles.y_lines", 1)] - 2
      call record%expect([rectangles == product(int(own%lines, i8)), surface%job%dims == 2])
      call record%take("rectangles.x_lines", [own%lines(1) + 2], x_lines)
      call record%take("rectangles.y_lines", [own%lines(2) + 2], y_lines)
      call record%take("rectangles.start", [rectangles + 1], start)
      call record%take("rectangles.member", [listed], member)
      call record%take("planes", [rectangles, 3*fields], planes)
      call record%take("weights", [listed, fields], weights)
      if (.not. record%consistent) return
      own%start => start
      own%member => member
      own%axis(1)%double => surface%x(:, 1)
      own%axis(2)%double => surface%x(:, 2)
      own%grid(1)%double => x_lines
      own%grid(2)%double => y_lines
      ! These two come as tables only so that each extent fits in 32 bits.
      own%planes%double(1:size(planes, kind=i8)) => planes
      own%weights%double(1:size(weights, kind=i8)) => weights
    end associate
  end subroutine read_lotps

  subroutine read_adaptive(record, surface, stat)
    type(record_reader), intent(inout) :: record
    type(any_surface), intent(inout), target :: surface
    integer, intent(out) :: stat
    character(len=:), allocatable :: prefix
    integer :: count, level

    count = 1
    do while (record%has("level."//repeat("coarser.", count)//"patches"))
      count = count + 1
    end do
    allocate (surface%levels(count), stat=stat)
    if (stat /= 0) return
    surface%method = adaptive
    do level = count, 1, -1
      prefix = "level."//repeat("coarser.", level - 1)
      associate (own => surface%levels(level))
        call read_patches(record, prefix//"patches.", surface%job%dims, own%patches)
        if (record%consistent) call read_splines(record, prefix, surface%job%fields, own)
        if (record%number("extrapolate") > 0) own%trend = long_trend
        if (level == count) cycle
        own%coarser => surface%levels(level + 1)
        call read_balls(record, prefix//"transition.", record%extent(prefix//"patches.x", 2), own%transition)
      end associate
    end do
    associate (finest => surface%levels(1), d => record%extent("level.patches.x", 2))
      if (record%has("domain")) call read_balls(record, "domain.", d, finest%domain)
      if (record%has("transform")) call read_transform(record, surface%job%dims, d, finest%transform)
    end associate
  end subroutine read_adaptive

  subroutine read_patches(record, prefix, query_dims, patches)
    type(record_reader), intent(inout) :: record
    character(len=*), intent(in) :: prefix
    integer, intent(in) :: query_dims
    type(patch_set), intent(out) :: patches
    real(dp), pointer, contiguous :: whole(:, :)

    associate (m => record%extent(prefix//"x", 1), d => record%extent(prefix//"x", 2), &
               width => record%extent(prefix//"nodes", 1), n => record%extent(prefix//"nodes", 2))
      patches%on_sphere = record%number(prefix//"on_sphere") > 0
      patches%margin = record%number(prefix//"margin")
      call record%expect([d == merge(3, query_dims, patches%on_sphere), d <= max_spline_dims, &
                          width <= max_patch_nodes, mod(width, quad) == 0])
      call record%take(prefix//"x", [m, d], patches%x)
      call record%take(prefix//"bounding_box", [d, 2], whole)
      call record%take(prefix//"box", [d, 2, n], patches%box)
      call record%take(prefix//"nodes", [width, n], patches%nodes)
      call record%take(prefix//"node_count", [n], patches%node_count)
      call record%take(prefix//"separated_count", [n], patches%separated_count)
      call record%take(prefix//"scale", [n], patches%scale)
      if (record%has(prefix//"metric")) call record%take(prefix//"metric", [d, d, n], patches%metric)
      if (.not. record%consistent) return
      patches%bounding_box(:d, :) = whole
      call record%expect([all(patches%separated_count >= 1 .and. patches%separated_count <= patches%node_count .and. &
                              patches%node_count <= width)])
      ! A node outside 1 to m sets a sign bit. Combining the bits takes a third of the time of comparisons.
      call record%expect([iany(ior(patches%nodes - 1, m - patches%nodes)) >= 0])
    end associate
  end subroutine read_patches

  !> A level has splines, for values, or a variance, for standard errors. One that is yet to be fitted has neither.
  subroutine read_splines(record, prefix, fields, level)
    type(record_reader), intent(inout) :: record
    character(len=*), intent(in) :: prefix
    integer, intent(in) :: fields
    type(adaptive_surface), intent(inout) :: level
    real(dp), pointer, contiguous :: boxes(:, :, :)

    if (.not. record%has(prefix//"support_boxes")) return
    associate (n => size(level%patches%scale), d => size(level%patches%x, 2), &
               terms => record%extent(prefix//"splines.polynomial", 1))
      call record%take(prefix//"support_boxes", [d, 2, 2*leaf_count(n) - 1], boxes)
      if (record%consistent) call index_supports(level%patches, boxes, level%supports)
      if (record%has(prefix//"variance")) then
        level%model = spline_model(record%whole_number(prefix//"variance.kernel"), &
                                   record%number(prefix//"variance.smoothing"), &
                                   record%number(prefix//"variance.typical_scale"))
        call record%take(prefix//"variance.factors", [n], level%variance_scale)
        if (.not. record%has(prefix//"variance.noise")) return
        call record%take(prefix//"variance.noise", [size(level%patches%x, 1)], level%model%noise)
      else
        call record%take(prefix//"splines.kernel", [fields, n], level%kernel)
        call record%take(prefix//"splines.weights", [size(level%patches%nodes, 1), fields, n], level%weights)
        call record%take(prefix//"splines.polynomial", [terms, fields, n], level%polynomial)
        if (record%consistent) call record%expect([minval(level%kernel) >= 1, maxval(level%kernel) <= kernels])
        if (record%consistent) call record%expect([terms > term_count(d, kernel_degree(maxval(level%kernel)))])
      end if
    end associate
  end subroutine read_splines

  subroutine read_balls(record, prefix, dims, balls)
    type(record_reader), intent(inout) :: record
    character(len=*), intent(in) :: prefix
    integer, intent(in) :: dims
    type(ball_set), intent(out) :: balls
    real(dp), pointer, contiguous :: boxes(:, :, :)

    associate (n => record%extent(prefix//"centres", 1))
      balls%width = record%number(prefix//"width")
      call record%take(prefix//"centres", [n, dims], balls%centre)
      call record%take(prefix//"boxes", [dims, 2, 2*leaf_count(n) - 1], boxes)
      if (record%has(prefix//"radii")) call record%take(prefix//"radii", [n], balls%radius)
    end associate
    if (record%consistent) call index_balls(balls, boxes)
  end subroutine read_balls

  subroutine read_transform(record, query_dims, dims, transform)
    type(record_reader), intent(inout) :: record
    integer, intent(in) :: query_dims, dims
    type(axis_transform), intent(out) :: transform

    transform%on_sphere = dims > query_dims
    call record%take("transform.origin", [query_dims], transform%origin)
    call record%take("transform.knots", [3, record%extent("transform.knots", 2)], transform%knot)
    call record%take("transform.knots_before", [query_dims + 1], transform%knots_before)
    call record%take("transform.matrix", [dims, dims], transform%matrix)
    if (record%has("transform.rotation")) call record%take("transform.rotation", [dims, dims], transform%rotation)
  end subroutine read_transform

end module sf_surface_records
