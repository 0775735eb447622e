#include "server/catalog/cache/fault_guard.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <mutex>

namespace dmcast::server::catalog::cache {

/// A signal handler may take no lock, so these form a list that only grows, and are reused but never freed.
struct FaultGuard::Range {
  std::atomic<const std::uint8_t*> start = nullptr;  ///< Null while it is free.
  std::atomic<std::size_t> size = 0;
  std::atomic<bool> tripped = false;
  Range* next = nullptr;
};

namespace {

std::atomic<FaultGuard::Range*> guarded_ranges = nullptr;
std::mutex guarding;
std::uintptr_t guarded_page_size = 0;
struct sigaction former_bus_action {};

void on_bus_error(int, siginfo_t* info, void*) {
  const auto address = reinterpret_cast<std::uintptr_t>(info->si_addr);
  const bool is_fault = info->si_code > 0;  // rather than sent by a program
  for (FaultGuard::Range* range = guarded_ranges; range != nullptr && is_fault; range = range->next) {
    const std::uint8_t* start = range->start;
    const std::size_t size = range->size;
    if (start == nullptr || address - reinterpret_cast<std::uintptr_t>(start) >= size ||
        start != range->start)
      continue;
    range->tripped = true;
    if (::mmap(static_cast<char*>(info->si_addr) - address % guarded_page_size, guarded_page_size, PROT_READ,
               MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED)
      return;
  }
  ::sigaction(SIGBUS, &former_bus_action, nullptr);
  ::raise(SIGBUS);
}

void handle_bus_errors() {
  guarded_page_size = static_cast<std::uintptr_t>(::sysconf(_SC_PAGESIZE));
  struct sigaction action {};
  action.sa_sigaction = on_bus_error;
  action.sa_flags = SA_SIGINFO;
  ::sigaction(SIGBUS, &action, &former_bus_action);
}

}  // namespace

FaultGuard::FaultGuard(protocol::ByteView mapped) {
  const std::scoped_lock lock(guarding);
  if (guarded_ranges == nullptr) handle_bus_errors();
  range_ = guarded_ranges;
  while (range_ != nullptr && range_->start != nullptr) range_ = range_->next;
  if (range_ == nullptr) guarded_ranges = range_ = new Range{.next = guarded_ranges};
  range_->tripped = false;
  range_->size = mapped.size();
  range_->start = mapped.data();
}

FaultGuard::~FaultGuard() {
  range_->start = nullptr;
}

bool FaultGuard::tripped() const {
  std::atomic_signal_fence(std::memory_order_seq_cst);  // earlier reads must not be put off until after this
  return range_->tripped;
}

}  // namespace dmcast::server::catalog::cache
