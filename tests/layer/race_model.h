// A brute-force model of races. It shares no code with the layer: it takes every pair of accesses and every cell, and
// tries every chain of dependencies.
#pragma once

#include <bitset>
#include <set>

#include "layer/hazards.h"

namespace test {

// Words of a buffer, and texels of an image.
using Cells = std::bitset<128>;

// A layout transition runs in no stage. This stands for one, which only ALL_COMMANDS includes.
inline constexpr VkPipelineStageFlags2 kInTransition = VkPipelineStageFlags2{1} << 63;

struct When {
  bool precedes(const When& other) const { return queue == other.queue && time < other.time; }

  uint32_t queue;
  uint32_t time;
};

struct ModelAccess {
  bool isTransition() const { return scope.stages == kInTransition; }
  bool writes() const;

  When when;  // of a transition: that of its dependencies' second scope
  Scope scope;
  Cells cells;
  std::string name;  // by which a message shows it as the later one
  bool isIndirect = false;
  // A render pass orders its own accesses, so its load stands for it towards earlier writes, and its store towards
  // later commands.
  bool meetsEarlierWrites = true;
  bool meetsLater = true;
};

struct ModelDependency {
  enum class Kind : uint8_t { Barrier, Event, Semaphore, HostWait };

  bool flushesAll() const { return kind >= Kind::Semaphore; }

  Kind kind;
  When from;
  When to;
  Scope source;
  Scope destination;
  Cells cells;
};

// Where the Khronos layer reads the specification otherwise. docs/synchronization.md has each of these.
struct Reading {
  bool writeNeedsVisibility = false;
  bool semaphoreShowsOnlyItsStages = false;
  bool transitionWaitsOnlyForItsEvent = false;  // in vkCmdWaitEvents, and with no chain of barriers before the event
};

struct ModelRace {
  const ModelAccess* earlier;
  const ModelAccess* later;
};

struct RaceModel {
  // Between any two commands, of which the later is at `from` or after it.
  std::vector<ModelRace> races(Reading reading = {}, uint32_t from = 0) const;
  // The identifier and the later command's name for each message that Copyguard should give.
  std::multiset<std::string> messages() const;
  // Null unless the access is a layout transition in a wait for an event.
  const ModelDependency* eventOf(const ModelAccess& access) const;

  std::vector<ModelAccess> accesses;
  std::vector<ModelDependency> dependencies;
};

}  // namespace test
