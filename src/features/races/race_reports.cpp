// Turns what the search has found into findings, and what it could not settle into notices.
#include "features/races/race_watch.h"
#include "features/shaders/shader_watch.h"

namespace copyguard {
namespace {

bool areAllObserved(const Tracker& tracker, const BatchContents& batch) {
  const auto isObserved = [](const ShaderExecution& each) {
    return (each.isInstrumented && !each.whyIncomplete) || each.command->isOutOfReach ||
           each.command->computeStage().stage != VK_SHADER_STAGE_COMPUTE_BIT;
  };
  return batch.shaders && !tracker.slots.at<ShaderWatch>().programs.hasRunUnfollowed &&
         std::ranges::all_of(batch.shaders->executions, isObserved);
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
    const char* why = hazard.shader->whyUnobserved();
    finding = loseProgram(
        hazard.shader->program,
        fmt::format("no barrier orders a copy with a shader that uses buffer addresses, and {}", why),
        fmt::format("they use buffer addresses with no barrier for that between them and this copy, and {}", why));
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
  }
  post(hazard.laterBatch, finding, hazard.own);
}

void RaceWatch::giveUp(BatchId batch, const std::shared_ptr<const Object>& queue, const char* why) {
  const Finding notice = lose(Check::Races, why, fmt::format("a missing barrier may go unnoticed: {}", why));
  tracker_.outbox.post({batch}, once(tracker_.outbox.told, notice), {.queue = queue});
}

}  // namespace copyguard
