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

  !> Fields that lie next to each other in memory are summed this many at a time, in registers.
  integer, parameter :: adjacent = 8
  !> Fewer fields that lie apart are not worth copying next to each other.
  integer, parameter :: min_copied = 6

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
    integer(i8) :: task, groups, parts
    integer :: together, team, first, last, o, last_o, k
    logical :: done

    ! A task takes a group of the outer fields, and a part of the rows.
    together = merge(adjacent, 1, inner == 1 .and. outer >= min_copied .and. before(n + 1) >= m)
    team = team_size(workers, (before(n + 1) + n)*inner*outer/32)
    groups = (outer - 1)/together + 1
    parts = (merge(8*team, team, together == 1) - 1)/groups + 1
    !$omp parallel do num_threads(team) schedule(dynamic) private(first, last, o, last_o, k, done)
    do task = 0, groups*parts - 1
      first = int(mod(task, parts)*n/parts) + 1
      last = int((mod(task, parts) + 1)*n/parts)
      o = int(task/parts)*together + 1
      last_o = min(o + together - 1, outer)
      done = .false.
      if (last_o - o + 1 >= min_copied) call sum_copies(last_o - o + 1, m, n, first, last, before, column, weight, &
                                                        values(:, :, o:last_o), fill, results(:, :, o:last_o), done)
      do k = o, last_o
        if (inner > 1) then
          call sum_adjacent(inner, m, n, first, last, before, column, weight, values(:, :, k), fill, results(:, :, k))
        else if (.not. done) then
          call sum_alone(m, n, first, last, before, column, weight, values(:, :, k), fill, results(:, :, k))
        end if
        if (skips_nan) call renormalise(inner, m, n, first, last, before, column, weight, values(:, :, k), &
                                        results(:, :, k))
      end do
    end do
    !$omp end parallel do
  end subroutine multiply

  !> Copy fields that lie apart next to each other, so that one load of a node serves them all. It saves a third.
  pure subroutine sum_copies(fields, m, n, first, last, before, column, weight, values, fill, results, done)
    integer, value, intent(in) :: fields, m, n, first, last
    integer(i8), intent(in) :: before(n + 1)
    integer, intent(in) :: column(before(n + 1))
    real(dp), intent(in) :: weight(before(n + 1)), fill
    real(rk), intent(in) :: values(m, fields)
    real(rk), intent(inout) :: results(n, fields)
    logical, intent(out) :: done  !! false if there was no memory for the copies
    integer, parameter :: run = 128
    real(rk), allocatable :: copies(:, :)
    real(rk) :: sums(adjacent, run)
    integer :: start, count, field, stat

    allocate (copies(adjacent, m), stat=stat)
    done = stat == 0
    if (.not. done) return
    do start = 1, m, run
      count = min(run, m - start + 1)
      do field = 1, adjacent
        copies(field, start:start + count - 1) = values(start:start + count - 1, min(field, fields))
      end do
    end do
    do start = first, last, run
      count = min(run, last - start + 1)
      call sum_adjacent(adjacent, m, count, 1, count, before(start:), column, weight, copies, fill, sums)
      do field = 1, fields
        results(start:start + count - 1, field) = sums(field, :count)
      end do
    end do
  end subroutine sum_copies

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
      if (before(row + 1) - before(row) == 3) then
        associate (w => weight(before(row) + 1:), node => column(before(row) + 1:))
          call sum_three(inner, w(1), w(2), w(3), values(:, node(1)), values(:, node(2)), values(:, node(3)), &
                         results(:, row))
        end associate
        cycle
      end if
      start = merge(0.0_dp, fill, before(row + 1) > before(row))
      do i = 0, whole - 1, adjacent
        totals = start
        do e = before(row) + 1, before(row + 1)
          !GCC$ unroll 8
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

  !> A triangle's row, in one pass. Without this form, linear steps take half as long again.
  pure subroutine sum_three(n, u, v, w, a, b, c, total)
    integer, value, intent(in) :: n
    real(dp), value, intent(in) :: u, v, w
    real(rk), intent(in) :: a(n), b(n), c(n)
    real(rk), intent(out) :: total(n)
    total = real(((0 + u*real(a, dp)) + v*real(b, dp)) + w*real(c, dp), rk)
  end subroutine sum_three

  !> As sum_adjacent, for a field by itself, in two thirds of its time.
  pure subroutine sum_alone(m, n, first, last, before, column, weight, values, fill, results)
    integer, value, intent(in) :: m, n, first, last
    integer(i8), intent(in) :: before(n + 1)
    integer, intent(in) :: column(before(n + 1))
    real(dp), intent(in) :: weight(before(n + 1)), fill
    real(rk), intent(in) :: values(0:m - 1)
    real(rk), intent(inout) :: results(n)
    real(dp) :: total
    integer(i8) :: e
    integer :: row

    do row = first, last
      e = before(row)
      if (before(row + 1) - e == 3) then
        total = ((0 + weight(e + 1)*real(values(column(e + 1)), dp)) + weight(e + 2)*real(values(column(e + 2)), dp)) &
                + weight(e + 3)*real(values(column(e + 3)), dp)
      else
        total = merge(0.0_dp, fill, before(row + 1) > e)
        !GCC$ novector
        do e = before(row) + 1, before(row + 1)
          total = total + weight(e)*real(values(column(e)), dp)
        end do
      end if
      results(row) = real(total, rk)
    end do
  end subroutine sum_alone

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
