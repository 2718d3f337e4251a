!> The product of a matrix in compressed rows with many fields, for the regridder.
!>
!> Each result is summed in double precision in the order of its row's entries, whatever the layout of the fields and
!> however many they are. So neither chunks nor threads change a bit. The build copies this module for single precision.
module sf_sparse_product
  use sf_kinds, only: dp, i8
  use sf_stored_kind, only: rk
  use sf_threads, only: team_size
  implicit none (type, external)
  private
  public :: multiply

  !> A thread takes about this many products at a time.
  integer, parameter :: products_per_task = 2**16
  !> Fields are summed side by side, so that a weight is loaded once for several: those that lie far apart in memory,
  !> and those that lie next to each other.
  integer, parameter :: apart = 4, adjacent = 16

contains

  !> results(i, row, o) = sum of weight(e) values(i, column(e), o), over the entries e after before(row). Columns count
  !> from 0. An empty row gives `fill`. With `skips_nan`, the weights of the values that are not NaN are renormalised.
  subroutine multiply(inner, m, n, outer, before, column, weight, values, fill, skips_nan, workers, results)
    integer, intent(in) :: inner, m, n, outer, workers
    integer(i8), intent(in) :: before(n + 1)
    integer, intent(in) :: column(before(n + 1))
    real(dp), intent(in) :: weight(before(n + 1)), fill
    real(rk), intent(in) :: values(inner, 0:m - 1, outer)
    logical, intent(in) :: skips_nan
    real(rk), intent(inout) :: results(inner, n, outer)
    integer(i8) :: task, blocks, products
    integer :: together, rows, team, first, last, o, last_o, k

    together = merge(apart, 1, inner == 1)
    products = (before(n + 1)/n + 1)*inner*min(together, outer)
    rows = int(max(16_i8, products_per_task/products))
    blocks = (n - 1)/rows + 1
    team = team_size(workers, (before(n + 1) + n)*inner*outer/32)
    !$omp parallel do num_threads(team) schedule(guided) private(first, last, o, last_o, k)
    do task = 0, blocks*((outer - 1)/together + 1) - 1
      first = int(mod(task, blocks))*rows + 1
      last = first + min(rows - 1, n - first)
      o = int(task/blocks)*together + 1
      last_o = min(o + together - 1, outer)
      if (last_o - o + 1 == apart) then
        call sum_apart(m, n, first, last, before, column, weight, values(:, :, o:last_o), fill, results(:, :, o:last_o))
      else
        do k = o, last_o
          call sum_adjacent(inner, m, n, first, last, before, column, weight, values(:, :, k), fill, results(:, :, k))
        end do
      end if
      if (.not. skips_nan) cycle
      do k = o, last_o
        call renormalise(inner, m, n, first, last, before, column, weight, values(:, :, k), results(:, :, k))
      end do
    end do
    !$omp end parallel do
  end subroutine multiply

  pure subroutine sum_apart(m, n, first, last, before, column, weight, values, fill, results)
    integer, value, intent(in) :: m, n, first, last
    integer(i8), intent(in) :: before(n + 1)
    integer, intent(in) :: column(before(n + 1))
    real(dp), intent(in) :: weight(before(n + 1)), fill
    real(rk), intent(in) :: values(0:m - 1, apart)
    real(rk), intent(inout) :: results(n, apart)
    real(dp) :: a, b, c, d
    integer(i8) :: e
    integer :: row

    do row = first, last
      a = merge(0.0_dp, fill, before(row + 1) > before(row))
      b = a
      c = a
      d = a
      !GCC$ novector
      do e = before(row) + 1, before(row + 1)
        a = a + weight(e)*real(values(column(e), 1), dp)
        b = b + weight(e)*real(values(column(e), 2), dp)
        c = c + weight(e)*real(values(column(e), 3), dp)
        d = d + weight(e)*real(values(column(e), 4), dp)
      end do
      results(row, :) = real([a, b, c, d], rk)
    end do
  end subroutine sum_apart

  pure subroutine sum_adjacent(inner, m, n, first, last, before, column, weight, values, fill, results)
    integer, value, intent(in) :: inner, m, n, first, last
    integer(i8), intent(in) :: before(n + 1)
    integer, intent(in) :: column(before(n + 1))
    real(dp), intent(in) :: weight(before(n + 1)), fill
    real(rk), intent(in) :: values(inner, 0:m - 1)
    real(rk), intent(inout) :: results(inner, n)
    real(dp) :: start, totals(adjacent), total
    integer(i8) :: e
    integer :: row, whole, i, l

    whole = inner/adjacent*adjacent
    do row = first, last
      start = merge(0.0_dp, fill, before(row + 1) > before(row))
      do i = 0, whole - 1, adjacent
        totals = start
        do e = before(row) + 1, before(row + 1)
          !GCC$ unroll 16
          do l = 1, adjacent
            totals(l) = totals(l) + weight(e)*real(values(i + l, column(e)), dp)
          end do
        end do
        results(i + 1:i + adjacent, row) = real(totals, rk)
      end do
      do i = whole + 1, inner
        total = start
        !GCC$ novector
        do e = before(row) + 1, before(row + 1)
          total = total + weight(e)*real(values(i, column(e)), dp)
        end do
        results(i, row) = real(total, rk)
      end do
    end do
  end subroutine sum_adjacent

  !> Replace each result that is NaN by the weighted mean of those of its values that are not, if there are any.
  pure subroutine renormalise(inner, m, n, first, last, before, column, weight, values, results)
    integer, value, intent(in) :: inner, m, n, first, last
    integer(i8), intent(in) :: before(n + 1)
    integer, intent(in) :: column(before(n + 1))
    real(dp), intent(in) :: weight(before(n + 1))
    real(rk), intent(in) :: values(inner, 0:m - 1)
    real(rk), intent(inout) :: results(inner, n)
    real(dp) :: total, total_weight
    integer(i8) :: e
    integer :: row, i

    do row = first, last
      do i = 1, inner
        if (.not. is_nan(results(i, row))) cycle
        total = 0
        total_weight = 0
        do e = before(row) + 1, before(row + 1)
          if (is_nan(values(i, column(e)))) cycle
          total = total + weight(e)*real(values(i, column(e)), dp)
          total_weight = total_weight + weight(e)
        end do
        if (total_weight > 0) results(i, row) = real(total/total_weight, rk)
      end do
    end do
  end subroutine renormalise

  elemental logical function is_nan(x)
    real(rk), intent(in) :: x
    is_nan = .not. (x >= 0 .or. x < 0)
  end function is_nan

end module sf_sparse_product
