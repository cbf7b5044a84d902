// Compares the hazards of seeded random command streams with those of a brute-force model, and with those that the
// Khronos layer finds when the copies are direct.
#include "layer/random_stream.h"

namespace test {
namespace {

constexpr Reading kKhronosReading{true, true};

// The same as ModelAccess::name.
std::string laterCommandOf(const Heard& message) {
  const std::string later = "a later ";
  const size_t start = message.text.find(later);
  if (start == std::string::npos) return message.labels.at(0);
  std::string name = message.text.substr(start + later.size());
  const size_t endOfCommand = name.find(' ');
  const size_t endOfBytes = name.find("; they race for");
  if (endOfBytes == std::string::npos) return name.substr(0, endOfCommand);
  name.resize(endOfBytes);
  const std::string onQueue = " on VkQueue ";
  if (name.find(onQueue) == endOfCommand) {
    name.erase(endOfCommand, name.find(' ', endOfCommand + onQueue.size()) - endOfCommand);
  }
  return name;
}

TEST(HazardModel, AgreesOnRandomStreams) {
  Gpu gpu(simulated({.settings = {{"call_stacks", "false"}}}));
  knobs().driver = sim::Driver::IgnoresCopies;
  Dice dice(7);
  StreamTarget target(gpu, false);
  std::array<int, 2> cleanAndRacy{};
  for (int round = 0; round < roundsOf(3000); ++round) {
    const RandomStream stream(dice, true);
    stream.run(target);
    std::multiset<std::string> heard;
    for (const Heard& message : gpu.messages()) heard.insert(message.id + " " + laterCommandOf(message));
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

// One of the kinds in docs/synchronization.md, or null. The model has the first two exactly. The others are told by
// what the stream has, so the test also holds each kind to be rare.
const char* kindOfDifference(const RaceModel& model, const std::string& byUs) {
  const auto has = [&](ModelDependency::Kind kind) {
    return std::ranges::count(model.dependencies, kind, &ModelDependency::kind) != 0;
  };
  if (byUs.empty() && !model.races({.writeNeedsVisibility = true}).empty()) return "a write after a write";
  if (byUs.empty() && !model.races(kKhronosReading).empty()) return "a semaphore's stages";
  if (byUs.find(" on VkQueue ") != std::string::npos) return "another queue";
  if (has(ModelDependency::Kind::Event)) return "an event";
  return byUs.empty() && has(ModelDependency::Kind::HostWait) ? "a wait on the host" : nullptr;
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
    const char* kind = kindOfDifference(stream.model(), byUs);
    ASSERT_NE(kind, nullptr) << "round " << round << "\n" << stream.text() << byUs << byThem;
    ++differences[kind];
  }
  EXPECT_GT(std::ranges::min(cleanAndRacy), rounds / 4);
  for (const auto& [kind, count] : differences) EXPECT_LT(count, rounds / 80) << kind;
}

}  // namespace
}  // namespace test
