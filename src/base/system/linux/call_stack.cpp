#include "base/system/call_stack.h"

#include <unwind.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "base/system/linux/loaded_modules.h"

namespace copyguard {
namespace {

constexpr size_t kMostUnwound = 32;
constexpr size_t kMostKept = 24;
constexpr size_t kMostRecent = 4;

// A return address, and the word of the stack that should hold it.
struct Trace {
  uintptr_t address;
  const uintptr_t* slot;
};

// Unwinding takes microseconds, and programs call from the same few places. A stack is one that was seen before if it
// starts at the same depth and each return address is still in its slot.
struct Seen : CallStack {
  std::vector<Trace> traces;
  uintptr_t depth = 0;  // 0 if it cannot be told again
};

struct Bucket {
  std::mutex mutex;
  std::array<std::shared_ptr<const Seen>, 16> seen;
  size_t next = 0;
};

Bucket& bucketFor(uintptr_t depth) {
  // Never destroyed, because the application may still call Vulkan while static objects die.
  static auto& buckets = *new std::array<Bucket, 64>;
  return buckets[depth * 0x9e3779b97f4a7c15ULL >> 58];
}

// Innermost first, so that a slot is read only if the frames inside it are as they were.
__attribute__((no_sanitize("address", "thread"))) bool areInPlace(const std::vector<Trace>& traces) {
  for (const Trace& trace : traces) {
    if (*trace.slot != trace.address) return false;
  }
  return true;
}

std::vector<Trace> unwind(uintptr_t depth) {
  std::vector<Trace> traces;
  traces.reserve(kMostUnwound);
  _Unwind_Backtrace(
      [](_Unwind_Context* context, void* list) {
        auto& found = *static_cast<std::vector<Trace>*>(list);
        const uintptr_t address = _Unwind_GetIP(context);
        if (address != 0) found.push_back({address, reinterpret_cast<const uintptr_t*>(_Unwind_GetCFA(context)) - 1});
        return found.size() < kMostUnwound ? _URC_NO_REASON : _URC_END_OF_STACK;
      },
      &traces);
  // The frames inside the one at `depth` will be gone when the slots are read.
  traces.erase(traces.begin(), std::ranges::find_if(traces, [&](const Trace& trace) {
                 return reinterpret_cast<uintptr_t>(trace.slot) > depth;
               }));
  return traces;
}

CallStack applicationsPart(const std::vector<Trace>& traces) {
  const std::shared_ptr<const Modules> modules = loadedModules();
  CallStack stack;
  bool afterLibc = false;
  for (const Trace& trace : traces) {
    const auto found = std::ranges::find_if(
        *modules, [&](const auto& module) { return trace.address > module->start && trace.address <= module->end; });
    const std::shared_ptr<const Module> module = found == modules->end() ? nullptr : *found;
    const bool isEntryPoint = afterLibc && &trace == &traces.back();
    afterLibc = module && module->isLibc;
    if (!afterLibc && !isEntryPoint && !(module && module->isVulkan) && stack.size() < kMostKept) {
      stack.push_back({module, trace.address});
    }
  }
  return stack;
}

bool isCurrent(const Seen& seen, uintptr_t depth) { return seen.depth == depth && areInPlace(seen.traces); }

std::shared_ptr<const Seen> stackAt(uintptr_t depth) {
  Bucket& bucket = bucketFor(depth);
  std::unique_lock lock(bucket.mutex);
  for (const auto& seen : bucket.seen) {
    if (seen && isCurrent(*seen, depth)) return seen;
  }
  lock.unlock();
  const std::vector<Trace> traces = unwind(depth);
  auto seen = std::make_shared<Seen>(Seen{applicationsPart(traces), traces});
  // They are not where a processor keeps return addresses elsewhere, or behind a signal.
  if (traces.empty() || !areInPlace(traces)) return seen;
  seen->depth = depth;
  lock.lock();
  return bucket.seen[bucket.next++ % bucket.seen.size()] = std::move(seen);
}

}  // namespace

__attribute__((noinline)) std::shared_ptr<const CallStack> captureStack() {
  return stackAt(reinterpret_cast<uintptr_t>(__builtin_frame_address(0)));
}

__attribute__((noinline)) const CallStack* KeptStacks::capture() {
  const auto depth = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
  for (size_t back = 1; back <= std::min(stacks_.size(), kMostRecent); ++back) {
    const CallStack& recent = *stacks_[stacks_.size() - back];
    if (isCurrent(static_cast<const Seen&>(recent), depth)) return &recent;
  }
  return stacks_.emplace_back(stackAt(depth)).get();
}

}  // namespace copyguard
