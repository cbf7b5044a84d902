#include "features/races/dependency_log.h"

#include "features/races/image_places.h"

namespace copyguard {
namespace {

// Writes one command and its dependencies.
class DependencyWriter {
 public:
  DependencyWriter(const LogWriter& writer, LoggedCommand::Kind kind, const char* name) : writer_(writer) {
    writer.note(kind, name);
  }

  void write(const FirstBarriers& barriers) {
    const auto scopesOf = [&](const auto& barrier) {
      return Dependency{{barriers.from, barrier.srcAccessMask}, {barriers.to, barrier.dstAccessMask}};
    };
    if (barriers.memory.empty() && barriers.buffers.empty() && barriers.images.empty()) {
      add({{barriers.from}, {barriers.to}});
    }
    // The command is one dependency, so its memory barriers serve its transitions too.
    Dependency global;
    for (const auto& barrier : barriers.memory) {
      add(scopesOf(barrier));
      global.source.access |= barrier.srcAccessMask;
      global.destination.access |= barrier.dstAccessMask;
    }
    for (const auto& barrier : barriers.buffers) add(scopesOf(barrier), barrier);
    for (const auto& barrier : barriers.images) {
      Dependency dependency = scopesOf(barrier);
      dependency.source.include(global.source);
      dependency.destination.include(global.destination);
      add(dependency, barrier);
    }
  }

  void write(const VkDependencyInfo& info) {
    const bool allKnown = forEachBarrier(info, [&](const auto& barrier) {
      add({{barrier.srcStageMask, barrier.srcAccessMask}, {barrier.dstStageMask, barrier.dstAccessMask}}, barrier);
    });
    if (!allKnown) {
      add(assumedBarrier(
          "a structure in a VkDependencyInfo, which this build of Copyguard does not know, orders them"));
    }
  }

  void add(Dependency dependency) {
    CommandLog& log = writer_.log;
    log.wantsSaver = log.wantsSaver || event || coversRecords(dependency.destination);
    dependency.event = event;
    dependency.followsAllEvents = followsAllEvents;
    log.add(std::move(dependency));
  }

  VkEvent event = VK_NULL_HANDLE;
  bool followsAllEvents = false;

 private:
  bool coversRecords(const Scope& scope) const {
    const Usages usages = usagesIn(scope);
    return has(usages, Usage::RecordsRead) ||
           (writer_.device.tracker.driver.traits.nvExtension && has(usages, Usage::NvRecordsRead));
  }

  // Each half of a transfer of ownership ignores one side of what it says.
  void widenForTransfer(Dependency& dependency, const auto& barrier) const {
    if (!changesOwner(barrier)) return;
    if (barrier.srcQueueFamilyIndex == writer_.recording.family) dependency.destination = kEverything;
    if (barrier.dstQueueFamilyIndex == writer_.recording.family) dependency.source = kEverything;
  }

  template <typename Barrier>
  void add(Dependency dependency, const Barrier& barrier) {
    if constexpr (requires { barrier.image; }) {
      return addImage(dependency, barrier);
    } else if constexpr (requires { barrier.buffer; }) {
      dependency.place = inBuffer(barrier.buffer, barrier.offset, barrier.size);
    } else if constexpr (requires { barrier.addressRange; }) {
      dependency.place = atAddress(barrier.addressRange);
    }
    if constexpr (requires { barrier.srcQueueFamilyIndex; }) widenForTransfer(dependency, barrier);
    add(std::move(dependency));
  }

  void addImage(Dependency dependency, const auto& barrier) {
    const auto image = writer_.device.tracker.images.find(barrier.image);
    const bool transitions = barrier.oldLayout != barrier.newLayout;
    if (!transitions) widenForTransfer(dependency, barrier);
    VkImageSubresourceRange range = barrier.subresourceRange;
    if (image && !writer_.device.tracker.driver.traits.separateDepthStencilLayouts &&
        (image->aspects & kDepthStencil)) {
      range.aspectMask = image->aspects;
    }
    const std::vector<Place> places = image && image->tracksLayout() ? placesOf(*image, range) : std::vector<Place>();
    dependency.place.kind = Place::Kind::Nowhere;
    if (places.empty()) return add(dependency);
    if (transitions) {
      // With a transfer of ownership it comes after the release's first scope, and before the acquire's second.
      const bool releases = changesOwner(barrier) && barrier.srcQueueFamilyIndex == writer_.recording.family;
      const RacesWith racesWith{.earlier = releases || !changesOwner(barrier), .later = !releases};
      dependency.transition = std::make_shared<Transition>(Transition{barrier.subresourceRange, racesWith});
    }
    for (const Place& place : places) {
      dependency.place = place;
      add(dependency);
    }
  }

  const LogWriter& writer_;
};

void logCommand(const LogWriter& writer, LoggedCommand::Kind kind, const char* name, auto write) {
  DependencyWriter dependencies(writer, kind, name);
  write(dependencies);
}

}  // namespace

void logBarrier(const LogWriter& writer, const FirstBarriers& barriers) {
  logCommand(writer, LoggedCommand::Kind::Barrier, "vkCmdPipelineBarrier", [&](auto& out) { out.write(barriers); });
}

void logBarrier(const LogWriter& writer, const VkDependencyInfo& info) {
  logCommand(writer, LoggedCommand::Kind::Barrier, "vkCmdPipelineBarrier2", [&](auto& out) { out.write(info); });
}

void logDependencies(const LogWriter& writer, const char* name, std::span<const Dependency> dependencies) {
  if (dependencies.empty()) return;
  logCommand(writer, LoggedCommand::Kind::Barrier, name, [&](auto& out) {
    for (const Dependency& dependency : dependencies) out.add(dependency);
  });
}

void logSetEvent(const LogWriter& writer, VkEvent event, Stages stages) {
  // The event makes only earlier dispatches visible.
  writer.log.wantsSaver = true;
  writer.log.commands.push_back({LoggedCommand::Kind::SetEvent});
  writer.log.add(Dependency{.source = {stages}, .event = event});
}

void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const FirstBarriers& barriers) {
  logCommand(writer, LoggedCommand::Kind::WaitEvents, "vkCmdWaitEvents", [&](DependencyWriter& out) {
    for (VkEvent event : events) {
      out.event = event;
      // The others are only named.
      out.followsAllEvents = event == events.front();
      out.followsAllEvents ? out.write(barriers) : out.add({.place = {.kind = Place::Kind::Nowhere}});
    }
  });
}

void logWaitEvents(const LogWriter& writer, std::span<const VkEvent> events, const VkDependencyInfo* infos) {
  logCommand(writer, LoggedCommand::Kind::WaitEvents, "vkCmdWaitEvents2", [&](DependencyWriter& out) {
    for (VkEvent event : events) {
      out.event = event;
      out.write(*infos++);
    }
  });
}

}  // namespace copyguard
