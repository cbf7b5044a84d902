// Seeded streams of commands for the tests of races, each with its RaceModel.
#pragma once

#include "layer/dice.h"
#include "layer/race_model.h"

namespace test {

// The objects that streams run on. Only `data` and `image` are raced for: each command has its own part of the sinks,
// and nothing writes the sources.
struct StreamTarget {
  // With `direct`, each indirect copy is recorded as the direct copies that it stands for.
  StreamTarget(Gpu& device, bool direct);

  Gpu& gpu;
  const bool isDirect;
  const Buffer data;    // some words of payload, then the records
  const Buffer source;  // the same bytes, so that a copy to the records leaves them as they are
  const Buffer sink;
  VkImage image;
  VkImage sourceImage;
  VkImage sinkImage;
  std::vector<VkImageView> layerViews;
  VkPipeline pipeline;
  std::vector<VkEvent> events;
};

class RandomStream {
 public:
  // Says whether to keep the newest command, which is at `time`, and sets `isLast` to end the stream with it.
  using Judge = std::function<bool(const RaceModel& model, uint32_t time, bool& isLast)>;

  // A direct copy has no records, so without `touchesRecords` nothing writes them or names their stage.
  RandomStream(Dice& dice, bool touchesRecords, const Judge& judge = {});

  const RaceModel& model() const { return model_; }
  // For the message of a test that fails.
  const std::string& text() const { return text_; }
  bool areInOneBatch(When first, When second) const;
  // Records, submits and waits.
  void run(StreamTarget& target) const;

 private:
  using Record = std::function<void(StreamTarget&, VkCommandBuffer)>;

  struct Batch {
    uint32_t queue;
    std::optional<size_t> hostWaitsFor;  // an earlier batch, before this one is submitted
    bool waitsByFence = false;
    std::vector<std::pair<size_t, VkPipelineStageFlags2>> waits;
    std::vector<Record> commands;
    When end;
  };

  struct Words {
    Cells cells() const;
    VkBufferCopy bytes() const { return {uint64_t{4} * first, uint64_t{4} * first, uint64_t{4} * count}; }

    uint32_t first;
    uint32_t count;
  };

  struct Texels {
    Cells cells() const;

    VkImageSubresourceLayers layers;
    VkOffset3D offset;
    VkExtent3D extent;
  };

  // One barrier, for all memory unless it has words or layers.
  struct Dependency {
    Cells cells() const;
    void record(StreamTarget& target, VkCommandBuffer commands, std::span<const VkEvent> events, bool sets) const;

    bool isFirstGeneration;
    Scope source;
    Scope destination;
    std::optional<Words> words;
    std::optional<Texels> layers;
    bool transitions = false;
  };

  struct SetEvent {
    size_t index;
    When when;
    Dependency dependency;
  };

  void startBatch();
  Record anyCommand();
  Record memoryCall();
  Record imageCall();
  Record bufferCommand();
  Record imageCommand();
  Record rendering();
  Record barrier();
  Record setEvent();
  Record waitEvents();

  When tick() { return {now_.queue, ++now_.time}; }
  Words words(uint32_t limit, uint32_t longest = 6);
  Texels texels();
  Texels wholeLayers();
  Scope scope(bool firstGeneration);
  Dependency dependency();
  void addAccess(ModelAccess access);
  void addDependency(When from, const Dependency& dependency);
  void addTransition(const Dependency& dependency, const char* command);

  Dice& dice_;
  const bool touchesRecords_;
  RaceModel model_;
  std::string text_;
  std::vector<Batch> batches_;
  When now_{};
  uint32_t commands_ = 0;
  uint32_t calls_ = 0;
  size_t events_ = 0;
  std::vector<SetEvent> setEvents_;
};

}  // namespace test
