// Times the bare driver, the Khronos layer with its GPU checks on, and Copyguard, in turns within one process.
// Usage: copyguard_bench [cold|loads|floor|scaling|hazards|setup|stacks|reference|shaders|host|annotations|polls]
// [TEXT], where TEXT picks rows by a part of their name.
#include <fmt/format.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <deque>
#include <filesystem>

#include "bench/loads.h"
#include "sim/access.h"

namespace bench {
namespace {

using Clock = std::chrono::steady_clock;

app::Options bare() { return {.layers = {}}; }
app::Options khronos() { return {.layers = {copyguard::kKhronosLayerName}, .khronosFlags = {"gpuav_enable"}}; }
app::Options guarded() { return {}; }

struct Entrant {
  app::Options options;
  Load load;
  bool expectsErrors = false;
};

double millisecondsOf(const Round& round) {
  const auto start = Clock::now();
  round();
  return std::chrono::duration<double, std::milli>(Clock::now() - start).count();
}

// Takes turns for at least 11 rounds and 3 seconds, after two rounds that compile the shaders.
std::vector<double> medians(const std::vector<Round>& rounds) {
  std::vector<std::vector<double>> times(rounds.size());
  for (int warmUp = 0; warmUp < 2; ++warmUp) std::ranges::for_each(rounds, millisecondsOf);
  const auto end = Clock::now() + std::chrono::seconds(3);
  for (size_t turn = 0; turn < 11 || Clock::now() < end; ++turn) {
    // Each entrant goes first as often as the others.
    for (size_t i = 0; i < rounds.size(); ++i) {
      const size_t entrant = (i + turn) % rounds.size();
      times[entrant].push_back(millisecondsOf(rounds[entrant]));
    }
  }
  std::vector<double> result;
  for (auto& samples : times) {
    std::ranges::sort(samples);
    result.push_back(samples[samples.size() / 2]);
  }
  return result;
}

std::vector<double> race(const std::vector<Entrant>& entrants) {
  std::deque<app::App> apps;
  std::vector<Round> rounds;
  for (const Entrant& entrant : entrants) rounds.push_back(entrant.load(apps.emplace_back(entrant.options)));
  std::vector<double> result = medians(rounds);
  for (size_t i = 0; i < apps.size(); ++i) {
    const auto messages = apps[i].takeMessages();
    if (messages.empty() == entrants[i].expectsErrors) {
      throw std::runtime_error(messages.empty() ? "a load's errors went unreported" : messages.front().text);
    }
  }
  return result;
}

// The device memory that a layer holds after three rounds, as the simulated device below it counts it.
double megabytesOf(app::Options options, const Load& load) {
  if (app::onHardware()) return NAN;
  options.layers.push_back(sim::kLayerName);
  const auto& allocated = sim::knobsAndCounters().allocatedBytes;
  const auto held = [&](const app::Options& chosen) {
    app::App gpu(chosen);
    const Round round = load(gpu);
    for (int i = 0; i < 3; ++i) round();
    return static_cast<double>(allocated) / (1 << 20);
  };
  return held(options) - held({.layers = {sim::kLayerName}});
}

// The commands that Copyguard adds, per indirect copy or dispatch of the load's own.
double addedCommandsOf(const Load& load) {
  if (app::onHardware()) return NAN;
  const sim::Control& counters = sim::knobsAndCounters();
  const auto count = [&](const std::vector<const char*>& layers) {
    app::App gpu({.layers = layers});
    const Round round = load(gpu);
    const int commands = counters.commands;
    const int calls = counters.copies + counters.dispatches;
    round();
    return std::pair(counters.commands - commands, counters.copies + counters.dispatches - calls);
  };
  const auto [commands, calls] = count({sim::kLayerName});
  return static_cast<double>(count({copyguard::kLayerName, sim::kLayerName}).first - commands) / std::max(calls, 1);
}

bool isPicked(std::string_view name, std::string_view filter) { return name.find(filter) != std::string_view::npos; }

void runLoads(std::string_view filter) {
  const std::vector<std::pair<std::string_view, Load>> rows{
      {"20,000 vkCmdCopyBuffer", plainCopies(20'000)},
      {"20,000 vkCmdCopyBuffer in a new command buffer", plainCopies(20'000, true)},
      {"1,000 vkCmdDispatch, a barrier after each", plainDispatches(1000)},
      {"20,000 draws", draws(20'000, false)},
      {"20,000 vkCmdCopyBuffer and a call of 16", mixedCopies(20'000, false)},
      {"20,000 draws and a call of 16", draws(20'000, true)},
      {"1,000 calls of 16", indirectCopies(1000, 16, Pattern::Ordered)},
      {"1,000 calls of 16, a barrier after each", indirectCopies(1000, 16, Pattern::Ordered, true)},
      {"30 frames of 12 calls of 64, three in flight", hostWrittenFrames(30, 12, 64)},
      {"1,000 calls of 256 shuffled", indirectCopies(1000, 256, Pattern::Shuffled)},
      {"1,000 in order", indirectCopies(1, 1000, Pattern::Ordered)},
      {"60,000 in order", indirectCopies(1, 60'000, Pattern::Ordered)},
      {"60,000 shuffled", indirectCopies(1, 60'000, Pattern::Shuffled)},
      {"600,000 shuffled", indirectCopies(1, 600'000, Pattern::Shuffled)},
      {"10,000 streamed", indirectCopies(1, 10'000, Pattern::Streamed)},
      {"65,536 image tiles shuffled", imageTiles(256)},
      {"16 records, 100 live buffers", bufferChurn(100)},
      {"16 records, 100,000 live buffers", bufferChurn(100'000)}};
  fmt::print(
      "\n| load | bare ms | Khronos ms | Copyguard ms | over bare | over Khronos | the same, no sparse binding | "
      "commands per call | MiB |\n| --- | --: | --: | --: | --: | --: | --: | --: | --: |\n");
  for (const auto& [name, load] : rows) {
    if (!isPicked(name, filter)) continue;
    const auto ms = race({{bare(), load}, {khronos(), load}, {guarded(), load}, {{.everyFeature = false}, load}});
    fmt::print("| {} | {:.3f} | {:.3f} | {:.3f} | {:.2f} | {:.2f} | {:.2f} | {:.3g} | {:.1f} |\n", name, ms[0], ms[1],
               ms[2], ms[2] / ms[0], ms[2] / ms[1], ms[3] / ms[1], addedCommandsOf(load), megabytesOf(guarded(), load));
  }
}

// Has to run before this process has loaded a driver, whose threads a child would lack.
void runCold() {
  const auto process = [](const app::Options& options) -> Round {
    return [options] {
      const std::filesystem::path cache =
          std::filesystem::temp_directory_path() / fmt::format("copyguard_bench_{}", getpid());
      const pid_t child = fork();
      if (child == 0) {
        setenv("MESA_SHADER_CACHE_DIR", cache.c_str(), 1);  // NOLINT(concurrency-mt-unsafe): there is one thread
        {
          app::App gpu(options);
          indirectCopies(1, 16, Pattern::Ordered)(gpu)();
        }
        _exit(0);
      }
      int status = 0;
      if (waitpid(child, &status, 0) != child || status != 0) throw std::runtime_error("a child process failed");
      std::filesystem::remove_all(cache);
    };
  };
  const auto ms = medians({process(bare()), process(khronos()), process(guarded())});
  fmt::print(
      "A process with one copy and an empty shader cache: bare {:.0f} ms, Khronos {:.0f} ms, Copyguard {:.0f} ms "
      "({:.2f}x)\n",
      ms[0], ms[1], ms[2], ms[2] / ms[1]);
}

void runScaling(std::string_view filter) {
  const std::vector<std::pair<std::string_view, Pattern>> rows{{"ordered", Pattern::Ordered},
                                                               {"shuffled", Pattern::Shuffled},
                                                               {"mixed sizes", Pattern::MixedSizes},
                                                               {"scattered", Pattern::Scattered},
                                                               {"all overlapping", Pattern::AllOverlapping},
                                                               {"all invalid", Pattern::AllInvalid}};
  fmt::print(
      "\n| records | added ms, 100,000 | added ms, 1,000,000 | growth | growth in equal memory | "
      "bare growth | bytes per record |\n| --- | --: | --: | --: | --: | --: | --: |\n");
  for (const auto& [name, pattern] : rows) {
    if (!isPicked(name, filter)) continue;
    // The bare driver would crash on invalid records, so it gets the empty ones that Copyguard makes of them.
    const Pattern safe = pattern == Pattern::AllInvalid ? Pattern::AllEmpty : pattern;
    std::vector<Entrant> entrants;
    for (const auto& [calls, records] : {std::pair(1U, 100'000U), {1U, 1'000'000U}, {10U, 100'000U}}) {
      entrants.push_back({bare(), indirectCopies(calls, records, safe)});
      entrants.push_back({guarded(), indirectCopies(calls, records, pattern), pattern >= Pattern::AllOverlapping});
    }
    const auto ms = race(entrants);
    const double small = ms[1] - ms[0];
    const double large = ms[3] - ms[2];
    fmt::print("| {} | {:.2f} | {:.2f} | {:.1f} | {:.1f} | {:.1f} | {:.1f} |\n", name, small, large, large / small,
               10 * large / (ms[5] - ms[4]), ms[2] / ms[0],
               megabytesOf(guarded(), indirectCopies(1, 1'000'000, safe)) * (1 << 20) / 1e6);
  }
}

void runReference(std::string_view filter) {
  const std::vector<std::pair<std::string_view, Load>> rows{
      {"60,000 shuffled", indirectCopies(1, 60'000, Pattern::Shuffled)},
      {"600,000 shuffled", indirectCopies(1, 600'000, Pattern::Shuffled)},
      {"10,000 streamed", indirectCopies(1, 10'000, Pattern::Streamed)},
      {"one of 256 MiB", oneLargeCopy(256 << 20)},
      {"100 calls of 16", indirectCopies(100, 16, Pattern::Ordered)},
      {"65,536 image tiles shuffled", imageTiles(256)}};
  const app::Options emulated{.settings = {{"emulate", "always"}}};
  app::Options unchecked = emulated;
  unchecked.settings.insert({{"max_records_per_call", "1"}, {"message_id_filter", "WARNING-Copyguard-unchecked"}});
  fmt::print(
      "\n| load | bare ms | emulated, unchecked | checked | checked and emulated | checked and verified |\n| --- | --: "
      "| --: | --: | --: | --: |\n");
  for (const auto& [name, load] : rows) {
    if (!isPicked(name, filter)) continue;
    const auto ms = race({{bare(), load},
                          {unchecked, load},
                          {guarded(), load},
                          {emulated, load},
                          {{.settings = {{"verify_copies", "true"}}}, load}});
    fmt::print("| {} | {:.3f} | {:.3g} | {:.3g} | {:.3g} | {:.3g} |\n", name, ms[0], ms[1] / ms[0], ms[2] / ms[0],
               ms[3] / ms[0], ms[4] / ms[0]);
  }
}

void runHazards(std::string_view filter) {
  const std::vector<std::tuple<std::string_view, uint32_t, std::function<Load(uint32_t)>>> rows{
      {"calls of one record in one batch", 1200,
       [](uint32_t count) { return indirectCopies(count, 1, Pattern::Shuffled); }},
      {"submissions with an exact barrier", 800, [](uint32_t count) { return resubmissions(count, false); }},
      {"the same, paced by a semaphore", 800, [](uint32_t count) { return resubmissions(count, true); }},
      {"direct copies between as many records", 10'000, [](uint32_t count) { return mixedCopies(count, true); }}};
  fmt::print("\n| load | count | added ms | added ms, ten times as many | growth |\n| --- | --: | --: | --: | --: |\n");
  for (const auto& [name, count, loadOf] : rows) {
    if (!isPicked(name, filter)) continue;
    const Load few = loadOf(count);
    const Load many = loadOf(10 * count);
    const auto ms = race({{bare(), few}, {guarded(), few}, {bare(), many}, {guarded(), many}});
    fmt::print("| {} | {} | {:.2f} | {:.2f} | {:.1f} |\n", name, count, ms[1] - ms[0], ms[3] - ms[2],
               (ms[3] - ms[2]) / (ms[1] - ms[0]));
  }
}

void runShaders(std::string_view filter) {
  const std::vector<std::pair<std::string_view, Load>> rows{
      {"a frame of 10,000 pages, a word read for each", streamingFrame(10'000, 1)},
      {"a frame of 10,000 pages, all of them read", streamingFrame(10'000, 64)},
      {"creating its two pipelines", newPipelines(false)},
      {"the same, and a first dispatch of each", newPipelines(true)},
      {"5,000 draws beside one copy", drawsBesideCopy(5000, false)},
      {"the same, each binding its set", drawsBesideCopy(5000, true)},
      {"creating their pipeline", newGraphicsPipeline(false)},
      {"the same, and a first draw", newGraphicsPipeline(true)},
      {"a million pixels that sample an atlas beside one copy", sampledAtlas(1024)}};
  // Or else only the first round would compile.
  setenv("MESA_SHADER_CACHE_DISABLE", "true", 1);  // NOLINT(concurrency-mt-unsafe): no device is alive
  fmt::print(
      "\n| load | bare ms | Khronos ms | Copyguard ms | with `check_shaders` ms | that over Khronos |\n| --- | --: | "
      "--: | "
      "--: | --: | --: |\n");
  for (const auto& [name, load] : rows) {
    if (!isPicked(name, filter)) continue;
    const auto ms =
        race({{bare(), load}, {khronos(), load}, {guarded(), load}, {{.settings = {{"check_shaders", "true"}}}, load}});
    fmt::print("| {} | {:.2f} | {:.2f} | {:.2f} | {:.2f} | {:.2f} |\n", name, ms[0], ms[1], ms[2], ms[3],
               ms[3] / ms[1]);
  }
}

void runHost(std::string_view filter) {
  const std::vector<std::pair<std::string_view, StagedFrames>> rows{
      {"one call of 1,000", {1, 1000}},
      {"the same in a ring of 128 frames", {1, 1000, 128}},
      {"the same beside a shader", {1, 1000, 3, true}},
      {"100 calls of 10", {100, 10}},
      {"one call of 10,000", {1, 10'000}},
      {"one call of 16", {1, 16}}};
  const app::Options host{.settings = {{"check_host", "true"}}};
  fmt::print("\n| frame | ms | with `check_host` | with `check_uninitialized` |\n| --- | --: | --: | --: |\n");
  for (const auto& [name, shape] : rows) {
    if (!isPicked(name, filter)) continue;
    const Load load = stagedFrames(shape);
    const auto ms = race({{guarded(), load}, {host, load}, {{.settings = {{"check_uninitialized", "true"}}}, load}});
    fmt::print("| {} | {:.3f} | {:.2f} | {:.2f} |\n", name, ms[0] / shape.frames, ms[1] / ms[0], ms[2] / ms[0]);
  }
  if (!isPicked("heap", filter)) return;
  app::App gpu(host);
  const Round thousand = stagedFrames({1, 1000, 3, true, 1000})(gpu);
  const auto heapAfter = [&](int rounds) {
    for (int round = 0; round < rounds; ++round) thousand();
    return static_cast<double>(mallinfo2().uordblks + mallinfo2().hblkhd) / (1 << 20);
  };
  const double early = heapAfter(1);
  fmt::print("\nThe heap with check_host: {:.1f} MiB after 1,000 frames, {:.1f} MiB after 20,000\n", early,
             heapAfter(19));
}

void runAnnotations(std::string_view filter) {
  constexpr uint32_t kPairs = 20'000;
  fmt::print("\n| calls, with a million allocations live | µs each without stacks | with |\n| --- | --: | --: |\n");
  for (const auto& [name, shuffled] : {std::pair("by address", false), {"at random", true}}) {
    if (!isPicked(name, filter)) continue;
    const Load load = freesAndAllocations(kManySlots, kPairs, shuffled);
    const auto ms = race({{{.settings = {{"call_stacks", "false"}}}, load}, {guarded(), load}});
    fmt::print("| {} | {:.2f} | {:.2f} |\n", name, ms[0] * 500 / kPairs, ms[1] * 500 / kPairs);
  }
  const std::vector<std::pair<std::string_view, SlotCopies>> rows{
      {"1,000 calls of 16", {1000, 16, true, true}},
      {"1,000 shuffled", {1, 1000, true, true}},
      {"60,000 in order", {1, 60'000, false, true}},
      {"60,000 shuffled", {1, 60'000, true, true}},
      {"60,000 shuffled, slots of mixed sizes", {1, 60'000, true, false}},
      {"60,000 shuffled, and 1,000 frees meanwhile", {1, 60'000, true, true, 1000}}};
  fmt::print("\n| load | not annotated ms | annotated ms | ratio |\n| --- | --: | --: | --: |\n");
  for (const auto& [name, shape] : rows) {
    if (!isPicked(name, filter)) continue;
    const auto ms = race({{guarded(), copiesToSlots(shape, false)}, {guarded(), copiesToSlots(shape, true)}});
    fmt::print("| {} | {:.3f} | {:.3f} | {:.2f} |\n", name, ms[0], ms[1], ms[1] / ms[0]);
  }
  fmt::print("\n| load | count | ms | ms, ten times as many | growth |\n| --- | --: | --: | --: | --: |\n");
  for (const auto& [name, count, loadOf] :
       {std::tuple("calls in one batch, and as many frees meanwhile", 1000U, &callsBesideFrees),
        {"pools inside a pool", 2000U, &innerPools}}) {
    if (!isPicked(name, filter)) continue;
    const auto ms = race({{guarded(), loadOf(count)}, {guarded(), loadOf(10 * count)}});
    fmt::print("| {} | {} | {:.2f} | {:.2f} | {:.1f} |\n", name, count, ms[0], ms[1], ms[1] / ms[0]);
  }
}

void runFloor() {
  const Load calls = indirectCopies(1000, 16, Pattern::Ordered, true);
  const auto ms = race({{khronos(), calls}, {bare(), emptyDispatches(1000, 16)}, {guarded(), calls}});
  fmt::print(
      "\nA barrier after each of 1,000 calls: Khronos {:.1f} ms; one empty dispatch per call {:.2f}x that; Copyguard "
      "{:.2f}x\n",
      ms[0], ms[1] / ms[0], ms[2] / ms[0]);
}

void runSetup() {
  Clock::time_point start;
  std::array<std::vector<double>, 2> times;
  for (size_t turn = 0; turn < 42; ++turn) {
    app::Options options = turn % 2 == 0 ? bare() : guarded();
    options.editDevice = [&](VkDeviceCreateInfo&) { start = Clock::now(); };
    options.deviceCreated = [&] {
      times[turn % 2].push_back(std::chrono::duration<double, std::milli>(Clock::now() - start).count());
    };
    const app::App gpu(options);
  }
  for (auto& samples : times) std::ranges::sort(samples);
  const double added = times[1][10] - times[0][10];
  fmt::print("\nDevice creation: {:.2f} ms bare, {:+.2f} ms with Copyguard\n", times[0][10], added);

  constexpr uint32_t kCalls = 16'000;
  const auto ms = race({{guarded(), recordingThreads(1, kCalls)}, {guarded(), recordingThreads(8, kCalls)}});
  app::App gpu(guarded());
  const Round round = recordingThreads(8, kCalls)(gpu);
  const auto sleeps = [&] {
    round();
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_nvcsw;
  };
  const long before = sleeps();
  fmt::print("Recording {} calls: {:.1f} ms on one thread, {:.1f} ms on eight ({:.2f}x faster), which slept {} times\n",
             kCalls, ms[0], ms[1], ms[0] / ms[1], sleeps() - before);
}

void runPolls() {
  fmt::print("\n| layer | the other thread's wait, ms | the poll, ms |\n| --- | --: | --: |\n");
  for (const auto& [name, options] : {std::pair("none", bare()), {"Copyguard", guarded()}}) {
    app::App gpu(options);
    std::array<double, 11> waits{};
    std::array<double, 11> polls{};
    for (size_t i = 0; i < waits.size(); ++i) std::tie(waits[i], polls[i]) = pollBesideAnalysis(gpu, 500'000);
    std::ranges::sort(waits);
    std::ranges::sort(polls);
    fmt::print("| {} | {:.2f} | {:.4f} |\n", name, waits[waits.size() / 2], polls[polls.size() / 2]);
  }
}

void runStacks() {
  constexpr uint32_t kCalls = 4000;
  const app::Options without{.settings = {{"call_stacks", "false"}}};
  fmt::print("\n| stack | µs per call without | µs added |\n| --- | --: | --: |\n");
  for (const auto& [name, frames, isNew] : {std::tuple("16 frames, seen before", 16U, false),
                                            {"16 frames, new", 16U, true},
                                            {"64 frames, seen before", 64U, false},
                                            {"64 frames, new", 64U, true}}) {
    const Load load = recordingBelowFrames(frames, isNew, kCalls);
    const auto ms = race({{without, load}, {guarded(), load}});
    const double added = (ms[1] - ms[0]) * 1000 / kCalls;
    fmt::print("| {} | {:.2f} | {:.2f} |\n", name, ms[0] * 1000 / kCalls, added);
  }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) try {
  const std::string_view part = argc > 1 ? argv[1] : "";
  const std::string_view filter = argc > 2 ? argv[2] : "";
  constexpr std::array<std::string_view, 13> kParts{"",        "cold",        "loads",  "floor",     "scaling",
                                                    "hazards", "setup",       "stacks", "reference", "shaders",
                                                    "host",    "annotations", "polls"};
  if (std::ranges::count(kParts, part) == 0) {
    throw std::runtime_error(
        "usage: scripts/bench [cold|loads|floor|scaling|hazards|setup|stacks|reference|shaders|host|annotations|polls] "
        "[TEXT]");
  }
  (void)std::setvbuf(stdout, nullptr, _IOLBF, 0);
  if (part.empty() || part == "cold") bench::runCold();
  if (part.empty() || part == "loads") bench::runLoads(filter);
  if (part.empty() || part == "floor") bench::runFloor();
  if (part.empty() || part == "scaling") bench::runScaling(filter);
  if (part.empty() || part == "hazards") bench::runHazards(filter);
  if (part.empty() || part == "setup") bench::runSetup();
  if (part.empty() || part == "stacks") bench::runStacks();
  if (part.empty() || part == "reference") bench::runReference(filter);
  if (part.empty() || part == "shaders") bench::runShaders(filter);
  if (part.empty() || part == "host") bench::runHost(filter);
  if (part.empty() || part == "annotations") bench::runAnnotations(filter);
  if (part.empty() || part == "polls") bench::runPolls();
  return 0;
} catch (const std::exception& error) {
  (void)std::fprintf(stderr, "bench: %s\n", error.what());
  return 2;
}
