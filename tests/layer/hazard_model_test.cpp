// Compares the hazards of seeded random command streams with a brute-force model. That shares no code with the layer:
// it takes every pair of accesses and every word, and tries every chain of dependencies.
#include <set>

#include "layer/dice.h"
#include "layer/hazards.h"

namespace test {
namespace {

constexpr VkPipelineStageFlags2 kCopyStage = VK_PIPELINE_STAGE_2_COPY_BIT;
constexpr VkPipelineStageFlags2 kClearStage = VK_PIPELINE_STAGE_2_CLEAR_BIT;
constexpr VkPipelineStageFlags2 kRecordStage = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR;
constexpr VkPipelineStageFlags2 kDrawStage = VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT;
constexpr VkPipelineStageFlags2 kComputeStage = VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT;
constexpr VkPipelineStageFlags2 kAllTransfers = VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT;
constexpr VkPipelineStageFlags2 kAllStages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;

VkPipelineStageFlags2 named(VkPipelineStageFlags2 stages) {
  if (stages & kAllStages) return kCopyStage | kClearStage | kRecordStage | kDrawStage | kComputeStage;
  return (stages & kAllTransfers) ? stages | kCopyStage | kClearStage : stages;
}

VkPipelineStageFlags2 andEarlier(VkPipelineStageFlags2 stages) {
  stages = named(stages);
  return stages | ((stages & (kCopyStage | kClearStage)) ? kRecordStage : 0) |
         ((stages & kComputeStage) ? kDrawStage : 0);
}

VkPipelineStageFlags2 andLater(VkPipelineStageFlags2 stages) {
  stages = named(stages);
  return stages | ((stages & kRecordStage) ? kCopyStage | kClearStage : 0) |
         ((stages & kDrawStage) ? kComputeStage : 0);
}

struct When {
  bool precedes(const When& other) const { return queue == other.queue && time < other.time; }

  uint32_t queue;
  uint32_t time;
};

struct Words {
  bool has(uint32_t word) const { return word >= first && word < first + count; }

  uint32_t first;
  uint32_t count;
};

struct ModelAccess {
  bool writes() const { return scope.access == VK_ACCESS_2_TRANSFER_WRITE_BIT; }
  bool isIn(const Scope& side) const {
    return (named(side.stages) & scope.stages) &&
           (side.access & (scope.access | (writes() ? VK_ACCESS_2_MEMORY_WRITE_BIT : VK_ACCESS_2_MEMORY_READ_BIT)));
  }

  When when;
  Scope scope;
  Words words;
  bool indirect;
  std::string name;  // by which a message shows it as the later one
};

struct ModelDependency {
  When from;
  When to;
  Scope source;
  Scope destination;
  Words words;
  bool isSemaphore = false;
};

struct StreamModel {
  enum class Write : uint8_t { Pending, JustAvailable, Available, Flushed };

  bool chainReaches(const ModelAccess& a, const ModelAccess& b, uint32_t word, const ModelDependency* last,
                    Write write) const {
    if (last && last->to.precedes(b.when) && (andLater(last->destination.stages) & b.scope.stages)) {
      if (!a.writes() || write == Write::Flushed || (write == Write::Available && b.writes())) return true;
      if (write != Write::Pending && last->words.has(word) && b.isIn(last->destination)) return true;
    }
    return std::ranges::any_of(dependencies, [&](const ModelDependency& next) {
      const bool follows =
          last ? last->to.precedes(next.from) && (andLater(last->destination.stages) & andEarlier(next.source.stages))
               : a.when.precedes(next.from) && (a.scope.stages & andEarlier(next.source.stages));
      if (!follows) return false;
      Write after = write == Write::JustAvailable ? Write::Available : write;
      if (!last && next.words.has(word) && a.isIn(next.source)) after = Write::JustAvailable;
      return chainReaches(a, b, word, &next, next.isSemaphore ? Write::Flushed : after);
    });
  }

  std::multiset<std::string> hazards() const {
    std::set<std::tuple<uint32_t, VkPipelineStageFlags2, std::string, std::string>> found;
    for (const ModelAccess& a : accesses) {
      for (const ModelAccess& b : accesses) {
        if (a.when.time >= b.when.time || !(a.indirect || b.indirect) || !(a.writes() || b.writes())) continue;
        const char* ifWritten = a.writes() ? kWriteAfterWrite : kWriteAfterRead;
        for (uint32_t word = a.words.first; a.words.has(word); ++word) {
          if (!b.words.has(word) || chainReaches(a, b, word, nullptr, Write::Pending)) continue;
          found.insert({b.when.time, b.scope.stages, b.writes() ? ifWritten : kReadAfterWrite, b.name});
        }
      }
    }
    std::multiset<std::string> names;
    for (const auto& [time, stage, id, name] : found) names.insert(std::string(id).append(" ").append(name));
    return names;
  }

  std::vector<ModelAccess> accesses;
  std::vector<ModelDependency> dependencies;
};

// One buffer: some words of payload, then the records. Whatever writes the records leaves them as they are.
class RandomStream {
 public:
  RandomStream(Gpu& gpu, Dice& dice, const Buffer& data, const Buffer& twin)
      : gpu_(gpu), dice_(dice), data_(data), twin_(twin) {}

  static constexpr uint32_t kPayloadWords = 24;
  static constexpr uint32_t kMostCalls = 4;
  static constexpr uint32_t kWordsPerCall = 12;
  static constexpr uint32_t kWords = kPayloadWords + kMostCalls * kWordsPerCall;

  std::multiset<std::string> run() {
    std::vector<app::Submission> batches;
    std::vector<std::pair<VkSemaphore, When>> signals;
    for (uint32_t left = 1 + dice_.below(3); left > 0; --left) {
      now_.queue = dice_.oneIn(3) ? 1 : 0;
      app::Submission& batch =
          batches.emplace_back(app::Submission{.queue = gpu_.queue(0, now_.queue), .second = true});
      const When start = tick();
      for (const auto& [semaphore, signalled] : signals) {
        if (dice_.oneIn(3)) continue;
        batch.waits.push_back({semaphore, 1, scope().stages});
        model_.dependencies.push_back({signalled, start, {kAllStages}, {batch.waits.back().stage}, {0, kWords}, true});
      }
      VkCommandBuffer commands = gpu_.begin();
      for (uint32_t count = 2 + dice_.below(6); count > 0; --count) addCommand(commands);
      batch.commands = {gpu_.end(commands)};
      batch.signals = {{signals.emplace_back(gpu_.timeline(), tick()).first, 1}};
    }
    std::memcpy(twin_.data, data_.data, data_.size);
    for (const app::Submission& batch : batches) gpu_.submit(batch);
    gpu_.idle();
    return model_.hazards();
  }

 private:
  When tick() { return {now_.queue, ++now_.time}; }

  Words words(uint32_t limit, uint32_t longest = 6) {
    const uint32_t first = dice_.below(limit);
    return {first, 1 + dice_.below(std::min(longest, limit - first))};
  }

  Scope scope() {
    constexpr std::array kStages{kCopyStage,    kClearStage,   kRecordStage, kDrawStage,
                                 kComputeStage, kAllTransfers, kAllStages,   kAllStages};
    constexpr std::array<VkAccessFlags2, 6> kAccess{0,
                                                    VK_ACCESS_2_TRANSFER_READ_BIT,
                                                    VK_ACCESS_2_TRANSFER_WRITE_BIT,
                                                    VK_ACCESS_2_INDIRECT_COMMAND_READ_BIT,
                                                    VK_ACCESS_2_MEMORY_READ_BIT,
                                                    VK_ACCESS_2_MEMORY_WRITE_BIT};
    Scope chosen{dice_.among(kStages)};
    for (int i = 0; i < 3; ++i) chosen.access |= dice_.among(kAccess);
    return chosen;
  }

  void addDirect(const char* command, Scope scope, Words touched) {
    const char* verb = scope.access == kCopyReads.access ? " reads " : " writes ";
    const std::string name = command + (verb + std::to_string(4 * touched.count)) + " bytes at VkBuffer \"data\" + " +
                             std::to_string(4 * touched.first);
    model_.accesses.push_back({tick(), scope, touched, false, name});
  }

  void addCommand(VkCommandBuffer commands) {
    const uint32_t kind = dice_.below(10);
    if (kind < 3 && calls_ < kMostCalls) return addCall(commands);
    if (kind == 3) {
      const Words filled = words(kPayloadWords);
      gpu_.vk.CmdFillBuffer(commands, data_.handle, uint64_t{4} * filled.first, uint64_t{4} * filled.count, 0);
      return addDirect("vkCmdFillBuffer", kClearWrites, filled);
    }
    if (kind != 4) return addDependency(commands);
    const Words copied = words(dice_.oneIn(2) ? kWords : kPayloadWords);
    const VkBufferCopy region{uint64_t{4} * copied.first, uint64_t{4} * copied.first, uint64_t{4} * copied.count};
    const bool writes = dice_.oneIn(2);
    gpu_.vk.CmdCopyBuffer(commands, (writes ? twin_ : data_).handle, (writes ? data_ : twin_).handle, 1, &region);
    addDirect("vkCmdCopyBuffer", writes ? kCopyWrites : kCopyReads, copied);
  }

  // One record writes the buffer and the other reads it, and they keep clear of each other.
  void addCall(VkCommandBuffer commands) {
    const Words own{kPayloadWords + calls_ * kWordsPerCall, kWordsPerCall};
    const std::string name = "call " + std::to_string(calls_++);
    const Words written = words(dice_.oneIn(3) ? kWords : kPayloadWords);
    Words read = words(kPayloadWords);
    if (read.has(written.first) || written.has(read.first)) read.count = 0;
    const Buffer apart = gpu_.buffer(64);
    const std::array<MemoryCopy, 2> records{
        {{apart.address, data_.address + uint64_t{4} * written.first, uint64_t{4} * written.count},
         {data_.address + uint64_t{4} * read.first, apart.address + 32, uint64_t{4} * read.count}}};
    std::memcpy(data_.data + size_t{4} * own.first, records.data(), sizeof(records));
    const VkDebugUtilsLabelEXT label{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, nullptr, name.c_str()};
    gpu_.vk.CmdBeginDebugUtilsLabelEXT(commands, &label);
    gpu_.copy(commands, {data_.address + uint64_t{4} * own.first, sizeof(records), sizeof(MemoryCopy)}, 2);
    gpu_.vk.CmdEndDebugUtilsLabelEXT(commands);
    const When when = tick();
    for (const auto& [scope, touched] : {std::pair(kRecordReads, own), {kCopyReads, read}, {kCopyWrites, written}}) {
      model_.accesses.push_back({when, scope, touched, true, name});
    }
  }

  // A barrier, or half of an event.
  void addDependency(VkCommandBuffer commands) {
    const bool waits = event_ && pending_.from.queue == now_.queue && dice_.oneIn(2);
    const When when = tick();
    ModelDependency dependency{when, when, scope(), scope(), dice_.oneIn(2) ? words(kWords, kWords) : Words{0, kWords}};
    if (waits) (dependency = pending_).to = when;
    const Barrier barrier(dependency.source, dependency.destination,
                          dependency.words.count == kWords ? VK_NULL_HANDLE : data_.handle,
                          uint64_t{4} * dependency.words.first, uint64_t{4} * dependency.words.count);
    const VkDependencyInfo info = barrier.info();
    if (waits) {
      gpu_.vk.CmdWaitEvents2(commands, 1, &event_, &info);
    } else if (dice_.oneIn(5)) {
      pending_ = dependency;
      event_ = gpu_.make(gpu_.vk.CreateEvent, gpu_.vk.DestroyEvent, {});
      return gpu_.vk.CmdSetEvent2(commands, event_, &info);
    } else {
      gpu_.vk.CmdPipelineBarrier2(commands, &info);
    }
    model_.dependencies.push_back(dependency);
  }

  Gpu& gpu_;
  Dice& dice_;
  const Buffer& data_;
  const Buffer& twin_;
  StreamModel model_;
  When now_{};
  uint32_t calls_ = 0;
  VkEvent event_ = VK_NULL_HANDLE;
  ModelDependency pending_{};
};

TEST(HazardModel, AgreesOnRandomStreams) {
  Gpu gpu(simulated({.settings = {{"call_stacks", "false"}}}));
  knobs().driver = sim::Driver::IgnoresCopies;
  Dice dice(7);
  const Buffer data = gpu.buffer(uint64_t{4} * RandomStream::kWords, kAnyUse, "data");
  const Buffer twin = gpu.buffer(data.size);
  std::array<int, 2> cleanAndRacy{};
  for (int round = 0; round < roundsOf(3000); ++round) {
    const std::multiset<std::string> expected = RandomStream(gpu, dice, data, twin).run();
    std::multiset<std::string> heard;
    for (const Heard& message : gpu.messages()) {
      const std::string later = "a later ";
      const size_t start = message.text.find(later);
      const std::string direct = start == std::string::npos ? "" : message.text.substr(start + later.size());
      const size_t onQueue = direct.find(" on VkQueue ");
      std::string name = direct.empty() ? message.labels.at(0) : direct.substr(0, direct.find(';'));
      if (onQueue != std::string::npos) name.erase(onQueue, name.find(' ', onQueue + 12) - onQueue);
      heard.insert(message.id + " " + name);
    }
    ASSERT_EQ(heard, expected) << "round " << round;
    ++cleanAndRacy[expected.empty() ? 0 : 1];
  }
  EXPECT_GT(std::ranges::min(cleanAndRacy), roundsOf(500));
}

}  // namespace
}  // namespace test
