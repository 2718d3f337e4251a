!> Franke's local thin plate surface (1982, section 3.1): up to four rectangles' splines, blended by
!> products of Hermite cubics. These sum to one, and vanish with their slopes at a rectangle's edge.
!> The fit may come from a damaged workspace, so every index is checked as it is read.
module sf_spline_blend
  use sf_codes, only: damaged_fit, out_of_memory, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp, i8, max_offset
  use sf_local_spline, only: add_splines, cached_rectangles, reserve_cache, spline_cache, vector_width
  use sf_spline_surface, only: longest_list, spline_surface
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_views, only: element, gather, load, real_view
  implicit none (type, external)
  private
  public :: evaluate_splines

  !> Where a coordinate lies: between inner lines `line` and `line` + 1, or beyond the outer ones.
  type :: interval
    integer :: line = 0, rectangles = 0
    real(dp) :: low = 1, high = 0
    real(dp) :: weight(2) = 0, slope(2) = 0
  end type interval

  type, extends(blender) :: spline_blender
    type(spline_surface) :: surface
    type(spline_cache) :: cache
    type(interval) :: across, up
  contains
    procedure :: fill
  end type spline_blender

contains

  subroutine evaluate_splines(surface, job, report)
    type(spline_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(spline_blender) :: method

    method%surface = surface
    call evaluate_tiles(method, job, report)
  end subroutine evaluate_splines

  subroutine fill(self, tile, outcome)
    class(spline_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp) :: weight(4), slope(2, 4)
    integer :: slot(4), query, i, j, n

    outcome = success
    associate (surface => self%surface, across => self%across, up => self%up)
      do query = 1, tile%count
        call weigh(surface%grid(1), surface%lines(1), tile%x(query, 1), across)
        call weigh(surface%grid(2), surface%lines(2), tile%x(query, 2), up)
        n = 0
        do j = 1, up%rectangles
          do i = 1, across%rectangles
            n = n + 1
            weight(n) = across%weight(i)*up%weight(j)
            slope(:, n) = [across%slope(i)*up%weight(j), across%weight(i)*up%slope(j)]
            call fetch(surface, max(1, across%line) + i - 1, max(1, up%line) + j - 1, self%cache, slot(n), outcome)
            if (outcome /= success) return
          end do
        end do
        call add_splines(self%cache, n, slot, weight, slope, tile, query)
      end do
    end associate
  end subroutine fill

  !> The weights along one axis: 1 - 3t^2 + 2t^3 and its complement.
  pure subroutine weigh(grid, lines, x, place)
    type(real_view), intent(in) :: grid
    integer, intent(in) :: lines
    real(dp), intent(in) :: x
    type(interval), intent(inout) :: place
    real(dp) :: t, per_width

    if (.not. (x >= place%low .and. x < place%high)) call find_interval(grid, lines, x, place)
    if (place%rectangles == 1) return
    per_width = 1/(place%high - place%low)
    t = (x - place%low)*per_width
    place%weight(2) = t**2*(3 - 2*t)
    place%weight(1) = 1 - place%weight(2)
    place%slope(2) = 6*t*(1 - t)*per_width
    place%slope(1) = -place%slope(2)
  end subroutine weigh

  pure subroutine find_interval(grid, lines, x, place)
    type(real_view), intent(in) :: grid
    integer, intent(in) :: lines
    real(dp), intent(in) :: x
    type(interval), intent(inout) :: place
    integer :: below, above, middle

    ! The answer lies from `below` up to before `above`. Look beside the last one first.
    below = 0
    above = lines + 1
    middle = place%line + merge(1, 0, x >= place%high)
    if (middle >= 1 .and. middle <= lines) call narrow(middle, below, above)
    middle = merge(below + 1, above - 1, below > 0)
    do while (above - below > 1)
      call narrow(middle, below, above)
      middle = below + (above - below)/2
    end do
    place = interval(below, merge(2, 1, below > 0 .and. below < lines), -huge(x), huge(x), [1, 0], 0)
    if (below > 0) place%low = element(grid, below + 1)
    if (below < lines) place%high = element(grid, below + 2)

  contains

    pure subroutine narrow(line, first, beyond)
      integer, intent(in) :: line
      integer, intent(inout) :: first, beyond
      logical :: passed
      passed = x >= element(grid, line + 1)
      first = merge(line, first, passed)
      beyond = merge(beyond, line, passed)
    end subroutine narrow

  end subroutine find_interval

  !> Bring a rectangle's mapped nodes and coefficients into the cache, unless they are there.
  subroutine fetch(surface, i, j, cache, slot, outcome)
    type(spline_surface), intent(in) :: surface
    integer, intent(in) :: i, j
    type(spline_cache), intent(inout) :: cache
    integer, intent(out) :: slot, outcome
    real(dp) :: width
    integer :: r, first, n, padded, axis, field, line(2)

    r = i + (j - 1)*surface%lines(1)
    slot = 1 + iand(i, 7) + 8*iand(j, cached_rectangles/8 - 1)
    outcome = success
    if (cache%rectangle(slot) == r) return

    outcome = damaged_fit
    first = surface%start(r)
    if (first < 1 .or. surface%start(r + 1) <= first) return
    n = surface%start(r + 1) - first
    if (n < 3 .or. n > longest_list) return
    if (first + (n - 1) > size(surface%member)) return
    associate (member => surface%member(first:first + n - 1))
      if (count(member < 1 .or. member > surface%nodes) > 0) return
      padded = (n + vector_width - 1)/vector_width*vector_width
      if (.not. reserve_cache(cache, slot, padded, surface%fields)) then
        outcome = out_of_memory
        return
      end if
      line = [i, j]
      associate (own => cache%spline(slot))
        do axis = 1, 2
          own%low(axis) = element(surface%grid(axis), line(axis))
          width = element(surface%grid(axis), line(axis) + 2) - own%low(axis)
          if (.not. width > 0) return
          own%per_width(axis) = 1/width
          call gather(surface%axis(axis), n, member, own%table(:, axis))
          own%table(:n, axis) = max(-max_offset**2, min(max_offset**2, (own%table(:n, axis) - own%low(axis))/width))
          own%table(n + 1:padded, axis) = 0
        end do
        do field = 1, surface%fields
          call load(surface%weights, (first - 1_i8)*surface%fields + (field - 1_i8)*n, n, own%table(:, 2 + field))
          own%table(n + 1:padded, 2 + field) = 0
          call load(surface%planes, 3*((r - 1_i8)*surface%fields + field - 1), 3, own%table(padded + 1:, 2 + field))
        end do
        own%nodes = padded
      end associate
    end associate
    cache%rectangle(slot) = r
    outcome = success
  end subroutine fetch

end module sf_spline_blend
