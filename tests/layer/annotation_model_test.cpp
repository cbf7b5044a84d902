// Random calls of the header on nested pools, with copies in flight, against a model that looks at everything each
// time.
#include <set>

#include "layer/annotated.h"
#include "layer/dice.h"

namespace test {
namespace {

struct Range {
  bool meets(const Range& other) const { return low < other.high && other.low < high; }
  bool holds(const Range& other) const { return low <= other.low && high >= other.high; }
  uint64_t size() const { return high - low; }

  uint64_t low;
  uint64_t high;
};

class NestedPoolModel {
 public:
  NestedPoolModel(Gpu& gpu, uint32_t seed) : gpu_(gpu), dice_(seed) {
    for (const uint64_t start : {heap_.address, heap_.address + kPoolBytes + 64}) declare({start, start + kPoolBytes});
  }

  void runFrame() {
    for (uint32_t batch = 0; batch < kBatches; ++batch) {
      submitCopy(batch);
      for (uint32_t calls = dice_.below(8); calls != 0; --calls) makeCall();
    }
    gpu_.idle();
    std::set<int> reported;
    for (const Copy& copy : std::exchange(copies_, {})) {
      if (copy.lostAt != 0 && (reported.insert(copy.lostAt).second || !copy.lostWithAll)) {
        expected_.emplace_back(kFreedInUse);
      }
    }
    gpu_.expect(std::exchange(expected_, {}));
  }

 private:
  static constexpr uint64_t kPoolBytes = 40 << 10;
  static constexpr uint32_t kBatches = 4;

  // A pool, whose parent is an allocation or 0; or an allocation, whose parent is a pool.
  struct Part {
    Range range;
    bool isPool;
    int parent;
  };
  struct Copy {
    Range source;
    int allocation;
    int lostAt = 0;
    bool lostWithAll = false;  // of its pool
  };

  // The newest, and so of nested ones the innermost; or 0.
  int find(const std::function<bool(const Part&)>& matches) const {
    const auto found =
        std::find_if(parts_.rbegin(), parts_.rend(), [&](const auto& each) { return matches(each.second); });
    return found == parts_.rend() ? 0 : found->first;
  }
  int poolMeeting(Range range) const {
    return find([&](const Part& part) { return part.isPool && part.range.meets(range); });
  }
  int allocationHolding(int pool, Range range) const {
    return find([&](const Part& part) { return !part.isPool && part.parent == pool && part.range.holds(range); });
  }
  int startingAt(uint64_t address, bool isPool) const {
    return find([&](const Part& part) { return part.isPool == isPool && part.range.low == address; });
  }
  bool hasRoom(int pool, Range range, int except) const {
    return pool != 0 && parts_.at(pool).range.holds(range) && std::ranges::none_of(parts_, [&](const auto& each) {
             return each.first != except && each.second.parent == pool && each.second.range.meets(range);
           });
  }

  Range anyPart() { return std::next(parts_.begin(), dice_.below(parts_.size()))->second.range; }
  // Mostly within a part, often with the same start or end, and now and then just past it.
  Range anyRange() {
    const Range part = anyPart();
    const uint64_t low = part.low + (dice_.oneIn(2) ? 0 : uint64_t{4} * dice_.below(part.size() / 4));
    const uint64_t high = dice_.oneIn(3) ? part.high : low + 4 + uint64_t{4} * dice_.below((part.high - low) / 4);
    return {low, high + (dice_.oneIn(8) ? 4 : 0)};
  }

  void makeCall() {
    ++time_;
    const uint32_t kind = dice_.below(20);
    if (kind < 9) return allocate(anyRange());
    if (kind < 13) return declare(anyRange());
    const Range part = anyPart();
    if (kind < 17) return resize({part.low, part.low + 4 + uint64_t{4} * dice_.below(part.size() / 2)});
    if (const int freed = kind < 19 ? startingAt(part.low, false) : 0) {
      copyguardFree(&guard_, part.low);
      remove(freed, false);
    } else if (const int pool = kind == 19 ? startingAt(part.low, true) : 0) {
      copyguardResetPool(&guard_, part.low);
      removeInside(pool, parts_.at(pool).range);
    }
  }

  void declare(Range range) {
    const int outer = poolMeeting(range);
    const int parent = allocationHolding(outer, range);
    copyguardDeclarePool(&guard_, range.low, range.size());
    if (outer != 0 && parent == 0) return expected_.push_back(kBadAnnotation);
    parts_[++time_] = {range, true, parent};
  }

  void allocate(Range range) {
    const int pool = poolMeeting({range.low, range.low + 1});
    copyguardAllocate(&guard_, range.low, range.size(), "part");
    if (!hasRoom(pool, range, 0)) return expected_.push_back(kBadAnnotation);
    parts_[++time_] = {range, false, pool};
  }

  void resize(Range range) {
    const int id = startingAt(range.low, false);
    copyguardResize(&guard_, range.low, range.size());
    if (id == 0 || !hasRoom(parts_.at(id).parent, range, id)) return expected_.push_back(kBadAnnotation);
    parts_.at(id).range = range;
    removeInside(id, {range.high, UINT64_MAX});
    lose(id, range.high, false);
  }

  void removeInside(int parent, Range range) {
    while (const int id = find([&](const Part& part) { return part.parent == parent && part.range.meets(range); })) {
      remove(id, true);
    }
  }

  void remove(int id, bool withAll) {
    removeInside(id, parts_.at(id).range);
    lose(id, 0, withAll);
    parts_.erase(id);
  }

  void lose(int allocation, uint64_t from, bool withAll) {
    for (Copy& copy : copies_) {
      if (copy.allocation != allocation || copy.source.high <= from || copy.lostAt != 0) continue;
      copy.lostAt = time_;
      copy.lostWithAll = withAll;
    }
  }

  void submitCopy(uint32_t batch) {
    const Range source = anyRange();
    const int pool = poolMeeting(source);
    const int allocation = allocationHolding(pool, source);
    if (allocation == 0) expected_.emplace_back(kSourceOutside);
    copies_.push_back({source, allocation});
    std::vector<MemoryCopy> records(dice_.oneIn(4) ? 100 : 1, {source.low, sink_.address, 0});
    records[0] = {source.low, sink_.address + 2 * kPoolBytes * batch, source.size()};
    VkCommandBuffer commands = gpu_.begin();
    gpu_.copy(commands, records);
    gpu_.submit({.commands = {gpu_.end(commands)}});
  }

  Gpu& gpu_;
  Dice dice_;
  const CopyguardDevice guard_ = gpu_.annotations();
  const Buffer heap_ = gpu_.buffer(3 * kPoolBytes);
  const Buffer sink_ = gpu_.buffer(2 * kPoolBytes * kBatches);
  std::map<int, Part> parts_;  // the live ones, by the time when they were made
  std::vector<Copy> copies_;
  Ids expected_;
  int time_ = 0;
};

TEST(PoolScale, NestedPoolsAgreeWithAModel) {
  for (int seed = 0; seed < roundsOf(10); ++seed) {
    Gpu gpu({.settings = {{"duplicate_message_limit", "0"}, {"call_stacks", "false"}}});
    NestedPoolModel model(gpu, seed);
    for (int frame = 0; frame < 60 && !HasFailure(); ++frame) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", frame " << frame);
      model.runFrame();
    }
  }
}

}  // namespace
}  // namespace test
