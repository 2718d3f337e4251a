!> One node's plane in the linear Shepard method (Thacker and others, 2010, Algorithm 905): the least-squares gradient
!> through the node, with rows weighted by distance, or robustly by their residuals.
module sf_nodal_plane
  use sf_kinds, only: dp
  use sf_pseudo_inverse, only: orthogonalise_columns
  implicit none (type, external)
  private
  public :: prepare_plane, fit_by_distance, fit_robustly

  !> The rows' weights vanish at this many times the farthest neighbour's distance.
  real(dp), parameter :: beyond_last = 1.1_dp
  !> The median absolute deviation of a standard normal variable.
  real(dp), parameter :: normal_deviation = 0.6745_dp
  !> The robust fit has two stages of five solves, with Huber's weights and then with Tukey's bisquare.
  integer, parameter :: huber = 1, bisquare = 2, solves_per_stage = 5
  !> The bisquare vanishes at this many standard deviations.
  real(dp), parameter :: bisquare_cutoff = 3
  !> A neighbour whose row ends with less weight than this is left outside the node's radius.
  real(dp), parameter :: trusted = 0.8_dp

  !> One thread's work space. The caller sets the first three for each node, nearest neighbour first.
  type, public :: nodal_plane
    real(dp), allocatable :: offset(:, :), rise(:), distance(:)
    real(dp), allocatable :: gradient(:)
    real(dp) :: radius         !! of the node's weight in the blend
    logical :: deficient       !! the plain fit, or the robust one's first, had rank under the dimension
    logical :: failed          !! the robust iteration gave up
    real(dp), allocatable :: factor(:), residual(:), spare(:), before(:), matrix(:, :), rotation(:, :)
  end type nodal_plane

contains

  !> False if memory ran out.
  logical function prepare_plane(rows, dims, plane) result(prepared)
    integer, intent(in) :: rows, dims
    type(nodal_plane), intent(out) :: plane
    integer :: stat

    allocate (plane%offset(rows, dims), plane%rise(rows), plane%distance(rows), plane%gradient(dims), &
              plane%factor(rows), plane%residual(rows), plane%spare(rows), plane%before(dims), &
              plane%matrix(rows, dims), plane%rotation(dims, dims), stat=stat)
    prepared = stat == 0
  end function prepare_plane

  !> Rows are multiplied by (R - d)/(R d). A neighbour that coincides with the node says nothing of its slope.
  pure subroutine fit_by_distance(plane)
    type(nodal_plane), intent(inout) :: plane
    logical :: deficient
    integer :: i

    plane%radius = plane%distance(size(plane%distance))
    plane%failed = .false.
    do i = 1, size(plane%distance)
      associate (d => plane%distance(i), r => beyond_last*plane%radius)
        plane%factor(i) = 0
        if (d > 0) plane%factor(i) = (r - d)/r/d
      end associate
    end do
    call solve(plane, deficient)
    plane%deficient = deficient
  end subroutine fit_by_distance

  !> Iteratively reweighted least squares. A stage that fails leaves the gradient from before it, and the full radius.
  pure subroutine fit_robustly(plane)
    type(nodal_plane), intent(inout) :: plane
    real(dp) :: deviation, first_loss
    logical :: deficient
    integer :: stage, turn, first_outlier

    plane%radius = plane%distance(size(plane%distance))
    plane%failed = .false.
    plane%factor(:) = 1
    call solve(plane, deficient)
    plane%deficient = deficient
    do stage = huber, bisquare
      call renew_residuals(plane)
      call estimate_deviation(plane%residual, plane%spare, deviation)
      if (deviation <= epsilon(deviation)) exit
      plane%before(:) = plane%gradient
      first_loss = bisquare_loss(plane%residual, deviation)
      do turn = 1, solves_per_stage
        plane%factor(:) = row_factor(stage, plane%residual, deviation)
        call solve(plane, deficient)
        plane%failed = deficient
        if (plane%failed) exit
        call renew_residuals(plane)
      end do
      if (stage == bisquare .and. .not. plane%failed) then
        plane%failed = bisquare_loss(plane%residual, deviation) > first_loss
      end if
      if (plane%failed) then
        plane%gradient(:) = plane%before
        return
      end if
    end do
    first_outlier = findloc(plane%factor < trusted, .true., dim=1)
    if (first_outlier == 1) plane%radius = plane%distance(1)/2
    if (first_outlier > 1) plane%radius = (plane%distance(first_outlier - 1) + plane%distance(first_outlier))/2
  end subroutine fit_robustly

  elemental real(dp) function row_factor(stage, residual, deviation)
    integer, intent(in) :: stage
    real(dp), intent(in) :: residual, deviation

    if (stage == huber) then
      row_factor = sqrt(deviation/max(deviation, abs(residual)))
    else
      row_factor = 1 - min(1.0_dp, abs(residual)/(bisquare_cutoff*deviation))**2
    end if
  end function row_factor

  pure real(dp) function bisquare_loss(residual, deviation) result(loss)
    real(dp), intent(in) :: residual(:), deviation
    loss = sum(1 - row_factor(bisquare, residual, deviation)**3)
  end function bisquare_loss

  pure subroutine renew_residuals(plane)
    type(nodal_plane), intent(inout) :: plane
    integer :: i

    do i = 1, size(plane%rise)
      plane%residual(i) = dot_product(plane%offset(i, :), plane%gradient) - plane%rise(i)
    end do
  end subroutine renew_residuals

  !> The standard deviation that the median absolute deviation suggests.
  pure subroutine estimate_deviation(residual, spare, deviation)
    real(dp), intent(in) :: residual(:)
    real(dp), intent(out) :: spare(size(residual)), deviation
    real(dp) :: middle

    spare = residual
    call find_median(spare, middle)
    spare = abs(residual - middle)
    call find_median(spare, middle)
    deviation = middle/normal_deviation
  end subroutine estimate_deviation

  !> The few values end up sorted, by insertion.
  pure subroutine find_median(values, median)
    real(dp), intent(inout) :: values(:)
    real(dp), intent(out) :: median
    real(dp) :: moved
    integer :: i, place

    do i = 2, size(values)
      moved = values(i)
      do place = i, 2, -1
        if (values(place - 1) <= moved) exit
        values(place) = values(place - 1)
      end do
      values(place) = moved
    end do
    median = (values((size(values) + 1)/2) + values(size(values)/2 + 1))/2
  end subroutine find_median

  !> The gradient of least norm that best fits the rows times their factors. Singular values up to the number of rows
  !> times epsilon times the largest count as zero.
  pure subroutine solve(plane, deficient)
    type(nodal_plane), intent(inout) :: plane
    logical, intent(out) :: deficient
    real(dp) :: largest, square, unit
    integer :: rows, dims, axis

    rows = size(plane%matrix, 1)
    dims = size(plane%matrix, 2)
    do axis = 1, dims
      plane%matrix(:, axis) = plane%factor*plane%offset(:, axis)
    end do
    ! A power of two changes no digit, and keeps the squares in range.
    unit = scale(1.0_dp, -exponent(maxval(abs(plane%matrix))))
    plane%matrix(:, :) = unit*plane%matrix
    call orthogonalise_columns(rows, dims, plane%matrix, plane%rotation)
    largest = 0
    do axis = 1, dims
      largest = max(largest, sum(plane%matrix(:, axis)**2))
    end do
    plane%gradient(:) = 0
    deficient = .false.
    do axis = 1, dims
      square = sum(plane%matrix(:, axis)**2)
      if (square > (rows*epsilon(square))**2*largest) then
        plane%gradient(:) = plane%gradient + &
                            plane%rotation(:, axis)*(sum(plane%matrix(:, axis)*plane%factor*plane%rise)/square*unit)
      else
        deficient = .true.
      end if
    end do
  end subroutine solve

end module sf_nodal_plane
