// Compares the hazards of seeded random command streams with those of a brute-force model, and with those that the
// Khronos layer finds when the copies are direct.
#include <fmt/format.h>

#include "layer/findings.h"
#include "layer/random_stream.h"

namespace test {
namespace {

constexpr Reading kKhronosReading{true, true};

// The same as ModelAccess::name.
std::string laterCommandOf(const Message& finding) {
  if (!finding.hazard || !finding.hazard->otherIsLater) return finding.labels.at(0);
  const std::string& command = finding.hazard->otherCommand;
  if (finding.ranges.size() < 2) return command;
  const copyguard::MessageRange& range = finding.ranges[1];
  const copyguard::MessageBuffer buffer = range.buffer.value_or(copyguard::MessageBuffer());
  return fmt::format("{} {}s {} bytes at {} + {}", command, range.access, range.size, buffer.object.name,
                     buffer.offset);
}

TEST(HazardModel, AgreesOnRandomStreams) {
  FindingStream findings;
  Gpu gpu(simulated({.settings = {{"call_stacks", "false"}}}));
  knobs().driver = sim::Driver::IgnoresCopies;
  Dice dice(7);
  StreamTarget target(gpu, false);
  std::array<int, 2> cleanAndRacy{};
  for (int round = 0; round < roundsOf(3000); ++round) {
    const RandomStream stream(dice, true);
    stream.run(target);
    std::multiset<std::string> heard;
    for (const Message& finding : findings.findingsOf(gpu)) heard.insert(finding.id + " " + laterCommandOf(finding));
    ASSERT_EQ(heard, stream.model().messages()) << "round " << round << "\n" << stream.text();
    ++cleanAndRacy[heard.empty() ? 0 : 1];
  }
  EXPECT_GT(std::ranges::min(cleanAndRacy), roundsOf(500));
}

// Empty if the layer finds no race.
std::string racesIn(const RandomStream& stream, StreamTarget& target) {
  stream.run(target);
  std::string texts;
  for (const Heard& message : target.gpu.messages()) {
    EXPECT_TRUE(message.id.starts_with("SYNC-HAZARD-")) << message.text;
    texts += message.text + "\n";
  }
  return texts;
}

// These two give one of the kinds in docs/synchronization.md, or null. A kind has to explain the very race in dispute.
const char* whyOnlyKhronosReports(RaceModel model) {
  if (!model.races({.writeNeedsVisibility = true}).empty()) return "a write after a write";
  if (!model.races(kKhronosReading).empty()) return "a semaphore's stages";
  Reading reading = kKhronosReading;
  reading.transitionWaitsOnlyForItsEvent = true;
  if (!model.races(reading).empty()) return "a transition in a wait for an event";
  std::erase_if(model.dependencies, [](const auto& each) { return each.kind == ModelDependency::Kind::HostWait; });
  return model.races(kKhronosReading).empty() ? nullptr : "a wait on the host";
}

const char* whyOnlyWeReport(const RandomStream& stream) {
  const std::vector<ModelRace> races = stream.model().races();
  const auto crossesQueues = [](const ModelRace& race) { return race.earlier->when.queue != race.later->when.queue; };
  const auto isInLateWait = [&](const ModelAccess* access) {
    const ModelDependency* event = stream.model().eventOf(*access);
    return event && !stream.areInOneBatch(event->from, event->to);
  };
  const auto hasLateWait = [&](const ModelRace& race) {
    return isInLateWait(race.earlier) || isInLateWait(race.later);
  };
  if (std::ranges::all_of(races, crossesQueues)) return "another queue";
  return std::ranges::all_of(races, hasLateWait) ? "a transition in a wait for an earlier batch's event" : nullptr;
}

// Once two commands have raced, the layers may well differ in what they make of the rest. So only the last command of
// a stream may race, and only with a copy that can be indirect.
TEST(HazardModel, DiffersFromKhronosOnlyAsDocumented) {
  Gpu ours(simulated({.settings = {{"call_stacks", "false"}}}));
  Gpu theirs(simulated(khronosSynchronization()));
  knobs().driver = sim::Driver::IgnoresCopies;
  StreamTarget indirect(ours, false);
  StreamTarget direct(theirs, true);
  Dice dice(11);
  const auto judge = [&](const RaceModel& model, uint32_t time, bool& isLast) {
    const std::vector<ModelRace> races = model.races(kKhronosReading, time);
    const auto hasCopy = [](const ModelRace& race) { return race.earlier->isIndirect || race.later->isIndirect; };
    isLast = !races.empty() && std::ranges::all_of(races, hasCopy) && dice.oneIn(3);
    return isLast || races.empty();
  };
  const int rounds = roundsOf(3000);
  std::array<int, 2> cleanAndRacy{};
  std::map<std::string, int> differences;
  for (int round = 0; round < rounds; ++round) {
    const RandomStream stream(dice, false, judge);
    const std::string byUs = racesIn(stream, indirect);
    const std::string byThem = racesIn(stream, direct);
    ASSERT_EQ(byUs.empty(), stream.model().messages().empty()) << stream.text() << byUs;
    if (byUs.empty() == byThem.empty()) {
      ++cleanAndRacy[byUs.empty() ? 0 : 1];
      continue;
    }
    const char* kind = byUs.empty() ? whyOnlyKhronosReports(stream.model()) : whyOnlyWeReport(stream);
    ASSERT_NE(kind, nullptr) << "round " << round << "\n" << stream.text() << byUs << byThem;
    ++differences[kind];
  }
  EXPECT_GT(std::ranges::min(cleanAndRacy), rounds / 4);
  // The manual's "99 streams in 100".
  EXPECT_GE(cleanAndRacy[0] + cleanAndRacy[1], rounds / 100 * 99) << testing::PrintToString(differences);
}

}  // namespace
}  // namespace test
