!> Python's access to the processor and the threads. f2py reads each signature from the files *_bindings.f90,
!> infers the sizes and checks the shapes. `code` is a status of sf_codes, and `culprits` are its items.
module sf_runtime_bindings
  use sf_dispatch, only: best_build
  use sf_kinds, only: dp
  use sf_reports, only: beat_seconds
  use sf_threads, only: release_threads
  implicit none (type, external)
  private
  public :: core_best_build, core_release_threads, core_set_heartbeat

contains

  subroutine core_best_build(answer)
    integer, intent(out) :: answer
    answer = best_build()
  end subroutine core_best_build

  subroutine core_release_threads()
    call release_threads()
  end subroutine core_release_threads

  subroutine core_set_heartbeat(seconds)
    real(dp), intent(in) :: seconds
    beat_seconds = seconds
  end subroutine core_set_heartbeat

end module sf_runtime_bindings
