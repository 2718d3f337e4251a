! Python's access to the processor and the threads. f2py reads each signature from the files *_bindings.f90,
! infers the sizes and checks the shapes. `code` is a status of sf_codes, and `culprits` are its items.

subroutine core_best_build(answer)
  use sf_processor, only: best_build
  implicit none (type, external)
  integer, intent(out) :: answer
  answer = best_build()
end subroutine core_best_build

subroutine core_release_threads()
  use sf_threads, only: release_threads
  implicit none (type, external)
  call release_threads()
end subroutine core_release_threads

subroutine core_set_heartbeat(seconds)
  use sf_kinds, only: dp
  use sf_reports, only: beat_seconds
  implicit none (type, external)
  real(dp), intent(in) :: seconds
  beat_seconds = seconds
end subroutine core_set_heartbeat
