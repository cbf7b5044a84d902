#include "layer/race_model.h"

#include <ranges>

namespace test {
namespace {

using StageMask = VkPipelineStageFlags2;

constexpr StageMask kTransferStages =
    VK_PIPELINE_STAGE_2_COPY_BIT | VK_PIPELINE_STAGE_2_CLEAR_BIT | VK_PIPELINE_STAGE_2_BLIT_BIT;
constexpr StageMask kRecordStage = VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR;
constexpr StageMask kArgumentStage = VK_PIPELINE_STAGE_2_DRAW_INDIRECT_BIT;
constexpr StageMask kAfterArguments =
    VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT | VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT;
// No work runs in these two, but dependencies chain through them.
constexpr StageMask kEndStages = VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT | VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT;
constexpr StageMask kEveryStage =
    kTransferStages | kRecordStage | kArgumentStage | kAfterArguments | kEndStages | kInTransition;

StageMask named(StageMask stages) {
  if (stages & VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT) return kEveryStage;
  return (stages & kEveryStage) | ((stages & VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT) ? kTransferStages : 0);
}

StageMask andEarlier(StageMask stages) {
  if (stages & VK_PIPELINE_STAGE_2_BOTTOM_OF_PIPE_BIT) return kEveryStage;
  stages = named(stages);
  return stages | ((stages & kTransferStages) ? kRecordStage : 0) | ((stages & kAfterArguments) ? kArgumentStage : 0);
}

StageMask andLater(StageMask stages) {
  if (stages & VK_PIPELINE_STAGE_2_TOP_OF_PIPE_BIT) return kEveryStage;
  stages = named(stages);
  return stages | ((stages & kRecordStage) ? kTransferStages : 0) | ((stages & kArgumentStage) ? kAfterArguments : 0);
}

bool isIn(const ModelAccess& access, const Scope& side) {
  const VkAccessFlags2 any = access.writes() ? VK_ACCESS_2_MEMORY_WRITE_BIT : VK_ACCESS_2_MEMORY_READ_BIT;
  return (named(side.stages) & access.scope.stages) && (side.access & (access.scope.access | any));
}

// Whether `a` is ordered before `b` in one cell.
struct ChainSearch {
  enum class Write : uint8_t { Pending, JustAvailable, Available, Flushed };

  bool isOrdered() const {
    return std::ranges::any_of(model.dependencies, [&](const ModelDependency& first) {
      if (reading.transitionWaitsOnlyForItsEvent && model.eventOf(b) && first.to.time != b.when.time) return false;
      if (a.isTransition() && first.to.time == a.when.time) return continues(first, Write::JustAvailable);
      if (!a.when.precedes(first.from) || !(a.scope.stages & andEarlier(first.source.stages))) return false;
      if (a.isTransition()) return passes(first, Write::Available);
      return passes(first, first.cells[cell] && isIn(a, first.source) ? Write::JustAvailable : Write::Pending);
    });
  }

  bool passes(const ModelDependency& dependency, Write write) const {
    if (b.isTransition() && dependency.to.time == b.when.time) return !a.writes() || write != Write::Pending;
    if (!dependency.flushesAll()) return continues(dependency, write);
    return continues(dependency, reading.semaphoreShowsOnlyItsStages ? Write::JustAvailable : Write::Flushed);
  }

  bool continues(const ModelDependency& last, Write write) const {
    const StageMask second = andLater(last.destination.stages);
    if (last.to.precedes(b.when) && (second & b.scope.stages) && isEnough(last, write)) return true;
    return std::ranges::any_of(model.dependencies, [&](const ModelDependency& next) {
      return last.to.precedes(next.from) && (second & andEarlier(next.source.stages)) &&
             passes(next, write == Write::JustAvailable ? Write::Available : write);
    });
  }

  bool isEnough(const ModelDependency& last, Write write) const {
    if (b.isTransition()) return !a.writes() || write != Write::Pending;
    if (!a.writes() || write == Write::Flushed) return true;
    if (write == Write::Available && b.writes() && !reading.writeNeedsVisibility) return true;
    return write != Write::Pending && last.cells[cell] && (last.flushesAll() || isIn(b, last.destination));
  }

  const RaceModel& model;
  Reading reading;
  const ModelAccess& a;
  const ModelAccess& b;
  size_t cell;
};

}  // namespace

bool ModelAccess::writes() const {
  return isTransition() || (scope.access & (VK_ACCESS_2_TRANSFER_WRITE_BIT | VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT));
}

std::vector<ModelRace> RaceModel::races(Reading reading, uint32_t from) const {
  std::vector<ModelRace> found;
  for (const ModelAccess& b : accesses) {
    if (b.when.time < from) continue;
    // What a transition has overwritten can race only with that transition.
    Cells transitioned;
    for (const ModelAccess& a : std::ranges::reverse_view(accesses)) {
      if (a.when.time >= b.when.time) continue;
      const bool conflict = a.meetsLater && (a.writes() ? b.meetsEarlierWrites : b.writes());
      const Cells shared = conflict ? a.cells & b.cells & ~transitioned : Cells();
      if (a.isTransition()) transitioned |= a.cells;
      for (size_t cell = shared.any() ? 0 : shared.size(); cell < shared.size(); ++cell) {
        if (!shared[cell] || ChainSearch{*this, reading, a, b, cell}.isOrdered()) continue;
        found.push_back({&a, &b});
        break;
      }
    }
  }
  return found;
}

const ModelDependency* RaceModel::eventOf(const ModelAccess& access) const {
  const auto event = std::ranges::find_if(dependencies, [&](const ModelDependency& each) {
    return each.kind == ModelDependency::Kind::Event && each.to.time == access.when.time;
  });
  return event == dependencies.end() ? nullptr : &*event;
}

std::multiset<std::string> RaceModel::messages() const {
  std::set<std::pair<const ModelAccess*, std::string>> distinct;
  for (const auto& [a, b] : races()) {
    const char* ifWritten = a->writes() ? kWriteAfterWrite : kWriteAfterRead;
    if (a->isIndirect || b->isIndirect) distinct.insert({b, b->writes() ? ifWritten : kReadAfterWrite});
  }
  std::multiset<std::string> names;
  for (const auto& [later, id] : distinct) names.insert(id + " " + later->name);
  return names;
}

}  // namespace test
