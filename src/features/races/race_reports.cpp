// Turns what the search has found into findings, and what it could not settle into notices.
#include "features/races/race_watch.h"
#include "features/shaders/shader_watch.h"

namespace copyguard {
namespace {

bool areAllObserved(const Tracker& tracker, const BatchContents& batch) {
  const auto isObserved = [](const ShaderExecution& each) {
    return (each.isInstrumented && !each.whyIncomplete) || each.command->isOutOfReach ||
           each.command->stage->stage != VK_SHADER_STAGE_COMPUTE_BIT;
  };
  return batch.shaders && !tracker.slots.at<ShaderWatch>().programs.hasRunUnfollowed &&
         std::ranges::all_of(batch.shaders->executions, isObserved);
}

// A race that is not certain is told once for each pair of places. But an entry of a baseline must not hide another
// pipeline's, or another resource's, so their names count too.
std::string keyOf(const FoundHazard& hazard) {
  const Finding& finding = hazard.finding;
  const RecordedCall& call = *hazard.own.access().call->recorded;
  const Hazard& race = *finding.find<Hazard>();
  const bool knowsResource = race.certainty == Certainty::Possible;
  std::string places = fmt::format("{} {}", race.otherCommand, race.ownIsLater);
  for (const CallStack* stack : {call.stack.get(), race.otherStack.get()}) {
    for (size_t i = 0; stack && i < stack->size(); ++i) places += fmt::format(" {:x}", (*stack)[i].address);
  }
  std::string names = call.image ? call.image->name() : "";
  if (knowsResource && finding.span && finding.span->buffer) names += '\n' + finding.span->buffer->name();
  if (const auto* shaders = finding.find<ShaderEvidence>()) {
    const ShaderInstruction& instruction = shaders->instructions.front();
    if (const auto* resource = knowsResource ? instruction.resource : nullptr) {
      places += fmt::format(" {}.{}", resource->set, resource->binding);
    }
    names += '\n' + instruction.command->program->name() + '\n' +
             instruction.command->stage->lineOf(instruction.offset).file;
  }
  return places + withoutNumbers(std::move(names));
}

}  // namespace

void RaceWatch::post(BatchId batch, const Finding& finding, const AccessRef& own) {
  const BatchContents& contents = *own.list->batch;
  const PastCall& call = *own.access().call;
  tracker_.outbox.post(
      {batch}, finding,
      originOf(*call.recorded, contents.queue, call.labels, contents.queueLabels, tracker_.description.name));
}

void RaceWatch::report(const BatchContents& batch, SearchResult result) {
  if (result.doubt) giveUp(batch.id, batch.queue, result.doubt);
  const Settings& settings = tracker_.settings();
  for (const auto& [race, why] : result.unproven) {
    // An observed dispatch is judged by what it did, and any other has a notice of its own.
    if (settings.checkShaders) break;
    const std::string doubt = fmt::format(
        "no barrier orders an earlier dispatch before the reading of its records, and it is not known whether that "
        "dispatch wrote them: {}",
        why);
    const char* orSync =
        settings.validateSync == SyncValidation::Error ? "" : ", and in a program's first frame so can --sync";
    Finding notice = lose(Check::Races, doubt, fmt::format("{}. --shaders (check_shaders) can tell{}", doubt, orSync));
    notice.evidence = race.finding.evidence;
    post(batch.id, once(tracker_.outbox.told, std::move(notice)), race.own);
  }
  for (FoundHazard& hazard : result.hazards) {
    // No shader has changed the record, so check_host names the host.
    const bool isHosts = settings.checkHost && hazard.finding.find<Hazard>()->isInferred(hazard.finding) &&
                         areAllObserved(tracker_, *hazard.own.list->batch);
    if (!isHosts) report(std::move(hazard));
  }
}

void RaceWatch::report(FoundHazard hazard) {
  Finding& finding = hazard.finding;
  const Hazard& race = *finding.find<Hazard>();
  const ToldOnce& told = tracker_.outbox.told;
  finding.raisedToError =
      tracker_.settings().validateSync == SyncValidation::Error && race.certainty == Certainty::Certain;
  if (race.certainty == Certainty::Unobserved && hazard.shader) {
    const std::string why = hazard.shader->whyUnobserved();
    const char* used = hazard.shader->resource ? "a descriptor buffer or heap" : "buffer addresses";
    Finding notice =
        lose(Check::Shaders, fmt::format("no barrier orders a copy with a shader that uses {}, and {}", used, why),
             fmt::format("{} {} uses {}, with no barrier for that between it and this copy, and {}",
                         race.ownIsLater ? "an earlier" : "a later", race.otherCommand, used, why));
    const auto shaders = std::make_shared<ShaderEvidence>(*finding.find<ShaderEvidence>());
    shaders->unchecked = hazard.shader->command().program;
    notice.span = finding.span;
    notice.evidence = {finding.evidence.front(), shaders};
    finding = once(told, std::move(notice), keyOf(hazard));
  } else if (race.certainty == Certainty::Unobserved) {
    Finding notice = lose(Check::Races, fmt::format("Copyguard cannot tell all that {} touches", race.otherCommand),
                          fmt::format("a race with {} {} would go unnoticed: Copyguard cannot tell all that it "
                                      "touches, and nothing orders it with "
                                      "this copy",
                                      race.ownIsLater ? "an earlier" : "a later", race.otherCommand));
    notice.evidence = finding.evidence;
    finding = once(told, std::move(notice), race.otherCommand);
  } else if (const char* why = hazard.whyAssumedOrdered) {
    loseCertainty(finding, Check::Races, why);
    finding = once(told, std::move(finding));
  } else if (hazard.mayHaveBeenPolled && race.certainty == Certainty::Certain) {
    loseCertaintyToPolling(finding, Check::Races);
  } else if (race.certainty == Certainty::Possible && tracker_.settings().checkShaders) {
    const std::string key = keyOf(hazard);
    finding = once(told, std::move(finding), key);
  }
  post(hazard.laterBatch, finding, hazard.own);
}

void RaceWatch::giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why) {
  const Finding notice = lose(Check::Races, why, fmt::format("a missing barrier may go unnoticed: {}", why));
  tracker_.outbox.post({batch}, once(tracker_.outbox.told, notice), {.queue = queue});
}

}  // namespace copyguard
