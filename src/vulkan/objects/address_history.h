// The last buffers to lose their addresses, and guesses at what a wild address was meant to be. Thread-safe.
#pragma once

#include <optional>

#include "base/system/call_stack.h"
#include "vulkan/objects/segment_tree.h"

namespace copyguard {

struct AddressHint {
  enum class Kind : uint8_t {
    Destroyed,
    MemoryFreed,
    PastEnd,
    BeforeStart,
    CutTo32Bits,
    CutTo48Bits,
    HalvesSwapped,
    Null,
    Small
  };

  bool namesFormerOwner() const { return kind == Kind::Destroyed || kind == Kind::MemoryFreed; }

  Kind kind;
  std::shared_ptr<const Object> buffer;    // null for the last two
  uint64_t distance = 0;                   // from the buffer's end if past it, else from its start
  std::shared_ptr<const CallStack> stack;  // of the call that took the address away
};

class AddressHistory {
 public:
  explicit AddressHistory(bool givesHints = true) : givesHints_(givesHints) {}

  // Returns how many buffers have been added, which a tree keeps as its `losses`.
  uint64_t add(const Buffer& buffer, AddressHint::Kind how, std::shared_ptr<const CallStack> stack);
  // For an address that is in no buffer of `tree`, as things were when that was taken.
  std::optional<AddressHint> hintFor(uint64_t address, const SegmentTree& tree) const;

 private:
  static constexpr size_t kRemembered = 4096;

  // Kept apart from the rest, because a search reads them all.
  struct Place {
    uint64_t allocationStart;
    uint64_t allocationEnd;
  };
  struct Former {
    AddressHint::Kind how;
    uint64_t handle;
    uint64_t address;
    uint64_t size;
    uint64_t allocation;  // tells the allocations apart that have had one address
    std::string name;
    std::shared_ptr<const CallStack> stack;
  };

  std::optional<AddressHint> formerOwner(uint64_t address, uint64_t losses, std::optional<uint64_t> allocation) const;

  const bool givesHints_;
  mutable std::mutex mutex_;
  std::vector<Place> places_;  // both are rings
  std::vector<Former> formers_;
  uint64_t count_ = 0;
};

}  // namespace copyguard
