// A broken rule, as data. Only the reporter, and the evidence that it carries, turn one into text.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/rules/rule.h"
#include "report/evidence.h"
#include "vulkan/objects/address_history.h"
#include "vulkan/objects/copy_call.h"
#include "vulkan/objects/extent.h"
#include "vulkan/objects/image.h"

namespace copyguard {

enum class Check : uint8_t { Records, Layouts, Races, Shaders, Pools, Verification, Host, Uninitialized, Everything };

// See report/coverage.h.
struct Loss {
  Check check;
  std::string why;
};

enum class Action : uint8_t {
  None,
  CallDropped,
  CallPassed,
  CallPassedUnchecked,
  RecordSkipped,
  RecordExecuted,
  CommandBufferDropped
};

// Something beside or around a span that helps to explain it.
struct NearbyRange {
  enum class Kind : uint8_t {
    Allocation,  // of a pool, in which the span starts
    Neighbour,   // another, or a buffer or an image, that it runs into or lies just past
    Expected     // by copyguardCmdExpect
  };
  enum class Fate : uint8_t {
    Live,
    Freed,
    BufferDestroyed,
    MemoryFreed,
    MadeLater,
    GrownLater,
    Shrunk,
    PoolReset,
    PoolEnded
  };

  NearbyRange withFate(Fate end, std::shared_ptr<const CallStack> endStack) const {
    return {kind, addresses, name, stack, resource, end, std::move(endStack)};
  }

  Kind kind;
  Extent addresses;
  std::string name;  // of an allocation
  std::shared_ptr<const CallStack> stack;
  std::shared_ptr<const Object> resource;  // the neighbouring buffer or image, or the Buffer of an expected range
  Fate fate = Fate::Live;
  std::shared_ptr<const CallStack> fateStack;
};

struct Span {
  const NearbyRange* find(NearbyRange::Kind kind) const {
    const auto found = std::ranges::find(nearby, kind, &NearbyRange::kind);
    return found == nearby.end() ? nullptr : &*found;
  }

  // The buffer that has the address, or had it last; may be null.
  std::shared_ptr<const Object> owner() const {
    if (buffer) return buffer;
    return hint && hint->namesFormerOwner() ? hint->buffer : nullptr;
  }

  uint64_t address = 0;
  uint64_t size = 0;
  bool written = false;
  std::shared_ptr<const Buffer> buffer;  // null if the address is in none
  std::optional<AddressHint> hint;       // then perhaps this
  std::vector<NearbyRange> nearby;       // at most one of each kind
};

// The one mistake that may lie behind many findings of a call.
struct Guess {
  enum class Kind : uint8_t { Stride, NarrowSize, Unwritten };

  Kind kind;
  uint64_t stride = 0;  // at which the records are valid
  uint64_t givenStride = 0;
  bool narrowSize = false;        // and only with a size of 32 bits
  std::vector<uint32_t> records;  // that are all zero
  bool hasPattern = false;        // or have the pattern of check_uninitialized
};

struct WrongLayout {
  VkImageSubresourceRange range;
  LayoutSource source;
};

struct Finding {
  Rule rule{};
  std::optional<uint32_t> record;
  uint64_t got = 0;
  uint64_t limit = 0;
  std::optional<gpu::Subresource> subresource;
  std::optional<Span> span;
  std::optional<Region> region;
  std::optional<uint32_t> otherRecord;
  std::optional<Span> otherSpan;
  std::optional<Region> otherRegion;
  bool conflictReads = false;  // of an overlap: this record's source is what overlaps
  std::string reason;          // of a notice
  Action action = Action::None;
  uint64_t more = 0;  // unlisted records that break the same rule; set on the last finding that repeats no pair
  // For suppressions: the first of those for each set of buffer names, with the rest as its `more`.
  std::vector<Finding> unlisted;
  bool hasMixedBuffers = false;  // of one of them: there were too many sets, and it stands for all that are left
  bool repeatsPair = false;      // of an overlap: an earlier finding names the same two records
  std::vector<std::shared_ptr<const Evidence>> evidence;
  std::shared_ptr<const Guess> guess;
  std::shared_ptr<const WrongLayout> wrongLayout;
  bool raisedToError = false;
  std::optional<Rule> ifCertain;  // the rule that it would break but for a doubt, which `rule` tells of

  std::optional<Loss> loss;
  bool isRepeat = false;  // of a notice: it is counted, and not printed again

  // Null if it has none of this type.
  template <typename Type>
  const Type* find() const {
    for (const auto& each : evidence) {
      if (const auto* wanted = dynamic_cast<const Type*>(each.get())) return wanted;
    }
    return nullptr;
  }
  // Makes it a warning that has the words of both rules.
  void doubt(Rule notice, std::string why = {}) {
    ifCertain = std::exchange(rule, notice);
    reason = std::move(why);
    raisedToError = false;
    for (Finding& other : unlisted) other.doubt(notice, reason);
  }
};

inline void addHints(Finding& finding, const SegmentTree& tree, const AddressHistory& history) {
  for (std::optional<Span>* span : {&finding.span, &finding.otherSpan}) {
    if (!*span || (*span)->buffer || tree.find((*span)->address)) continue;
    (*span)->hint = history.hintFor((*span)->address, tree);
  }
}

// Lists the first few findings of each rule and counts the rest, so that a flood of one rule hides no other.
class Findings {
 public:
  void add(Rule rule, Finding finding = {}) {
    const auto index = static_cast<size_t>(rule);
    if (tallies_.size() <= index) tallies_.resize(index + 1);
    Tally& tally = tallies_[index];
    if (tally.listed == gpu::kListedPerRule) {
      list_[tally.last].more += 1 + finding.more;
      return;
    }
    tally = {tally.listed + 1, list_.size()};
    finding.rule = rule;
    list_.push_back(std::move(finding));
  }

  bool has(Rule rule) const {
    const auto index = static_cast<size_t>(rule);
    return index < tallies_.size() && tallies_[index].listed != 0;
  }

  std::vector<Finding>& list() { return list_; }

 private:
  struct Tally {
    uint32_t listed = 0;
    size_t last = 0;
  };

  std::vector<Finding> list_;
  std::vector<Tally> tallies_;
};

inline Finding noticeOf(Rule rule, std::string reason) { return {.rule = rule, .reason = std::move(reason)}; }

}  // namespace copyguard
