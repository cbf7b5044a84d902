// The command line of `copyguard`.
#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <cmath>

#include "base/messages/message.h"
#include "base/system/files.h"
#include "base/system/process.h"
#include "cli/commands.h"
#include "cli/common/failure.h"
#include "cli/replay/replay.h"
#include "cli/run/frame_lookup.h"
#include "cli/run/run.h"
#include "cli/selftest/selftest.h"

namespace copyguard {
namespace {

void addOutputs(CLI::App& command, Outputs& outputs) {
  command.add_option("--json", outputs.json, "Save the report as JSON")->type_name("FILE");
  command.add_option("--junit", outputs.junit, "Save it as JUnit XML")->type_name("FILE");
  command.add_option("--sarif", outputs.sarif, "Save it as SARIF")->type_name("FILE");
  command.add_option("--html", outputs.html, "Save it as one HTML page")->type_name("FILE");
  command.add_option("--write-suppressions", outputs.baseline, "Save a file that accepts every finding")
      ->type_name("FILE");
  command.add_option("--source-root", outputs.sourceRoot, "Give source paths relative to this (default: the checkout)")
      ->type_name("DIR")
      ->check([](const std::string& folder) {
        return std::filesystem::is_directory(pathOf(folder)) ? "" : "no such folder: " + folder;
      });
  command
      .add_option("--skip-frame", outputs.skippedFrames,
                  "Put findings on the callers of this function or file, such as a wrapper; may be repeated")
      ->type_name("PATTERN")
      ->allow_extra_args(false);
}

// As when a script expands a variable that is not set.
void pointOutEmptyValues(const CLI::App& command) {
  for (const CLI::Option* option : command.get_options()) {
    if (option->nonpositional() && std::ranges::count(option->results(), "") != 0) {
      fmt::print(stderr, "copyguard: {} has an empty value\n", option->get_name());
    }
  }
}

// What `run` and `replay` share.
void addCheckOptions(CLI::App& command, RunOptions& options) {
  command.add_option("--error-exitcode", options.errorExitCode, "The exit status for findings (default 1)")
      ->check(CLI::Range(0, 255));
  command.add_flag("--strict", options.strict, "Fail on warnings too, work left unchecked included");
  command.add_flag("--khronos", options.khronos, "Stack the Khronos validation layer, and fail on its messages too");
  command
      .add_flag("--emulate{missing}", options.emulate,
                "Offer both extensions where the driver lacks them; --emulate=always bypasses the driver's too")
      ->check(CLI::IsMember({"off", "missing", "always"}));
}

CLI::App* addReplay(CLI::App& app, ReplayOptions& replaying, RunOptions& options, bool& here) {
  CLI::App* command = app.add_subcommand("replay", "Run a captured call again, with checks and verification");
  command->add_option("FILE", replaying.file, "A file from `copyguard run --capture`")->required();
  CLI::Option* minimize =
      command->add_flag("--minimize")->description("Find the fewest records that still show the fault");
  minimize->needs(
      command->add_option("-o,--output", replaying.minimized, "Save those here")->type_name("OUT")->needs(minimize));
  command->add_option("--device", replaying.device, "Use the device whose name has this in it")->type_name("NAME");
  command->add_option("--timeout", replaying.timeout, "Take the driver to hang after this many seconds (default 60)")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.001, 1e6).description(""));
  addOutputs(*command, options.outputs);
  for (const char* report : {"--json", "--junit", "--sarif", "--html", "--write-suppressions"}) {
    minimize->excludes(report);
  }
  addCheckOptions(*command, options);
  command->add_flag("--in-this-process", here)->group("");
  command->footer("Exit status: as for run, with 124 for a hang. With --minimize: 0 once OUT is saved.");
  return command;
}

CLI::App* addSelftest(CLI::App& app, SelftestOptions& testing, std::string& request) {
  CLI::App* command = app.add_subcommand("selftest", "Try the driver and Copyguard on each device");
  command->add_option("--device", testing.device, "Try only the devices whose name has this in it")->type_name("NAME");
  command->add_option("--case", testing.cases, "Run only the cases whose name has this in it; may be repeated")
      ->type_name("NAME")
      ->allow_extra_args(false);
  command->add_option("--json", testing.json, "Save the report as JSON")->type_name("FILE");
  command->add_option("--timeout", testing.timeout, "Take a case to hang after this many seconds (default 60)")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.001, 1e6).description(""));
  command->add_option("--in-this-process", request)->group("");
  command->footer(
      "Exit status: 0 if all passed; 1 if a case failed or there was nothing to try; 125 if it could not start.");
  return command;
}

CLI::App* addRun(CLI::App& app, RunOptions& options) {
  CLI::App* command =
      app.add_subcommand("run", "Run a program under the layer: copyguard run [OPTIONS] -- PROGRAM [ARGS]");
  addOutputs(*command, options.outputs);
  command->add_option("--suppressions", options.suppressions, "Accept the findings in this file; may be repeated")
      ->type_name("FILE")
      ->allow_extra_args(false);
  addCheckOptions(*command, options);
  command->add_flag("--require-copies", options.requireCopies, "Fail if no indirect copy was checked");
  command->add_flag("--sync", options.sync, "Make a missing barrier around an indirect copy an error, not a warning");
  command->add_flag("--shaders{true}", options.shaders,
                    "Follow shaders too: name the line behind a bad record, and find races with them; "
                    "--shaders=PATTERN follows only those with such a name or source file");
  command->add_flag("--host", options.host,
                    "Find records and sources that the host overwrites too early, or does not flush");
  command->add_flag("--uninitialized", options.uninitialized, "Find records and sources that were never written");
  command->add_flag("--all", options.all, "The same as --sync --shaders --host --uninitialized");
  command->add_flag("--verify", options.verify, "Compare each copy with Copyguard's own, to find driver faults");
  command
      ->add_option("--capture", options.capture,
                   "Save calls with a bad record, a driver fault or a crash here, for `replay`")
      ->type_name("DIR");
  command->add_option("--dump", options.dump, "Save every record as the device saw it")->type_name("FILE");
  command->add_option("--test-name", options.testName, "Give the findings this name of a test")->type_name("NAME");
  CLI::Option* each = command
                          ->add_option("--each", options.each,
                                       "Run the command once per line of this file, with {} replaced by the line")
                          ->type_name("LIST");
  command->add_option("-j,--jobs", options.jobs, "Run this many tests at a time (default 1)")
      ->check(CLI::Range(1, 256))
      ->needs(each);
  command->add_option("--timeout", options.timeout, "Stop a test after this many seconds")
      ->type_name("SECONDS")
      ->check(CLI::Range(0.001, 1e9).description(""))
      ->needs(each);
  command->footer(
      "Exit status: 125 if findings may be lost; else the program's if it is not 0; else 1 for findings; 125 if "
      "Copyguard failed or was never loaded; else 0.");
  command->allow_extras();
  return command;
}

int dispatch(const std::vector<std::string>& words) {
  if (words.size() == 3 && words[1] == FrameLookup::kArgument) {
    serveFrames(words[2]);
    return kOwnFailure;
  }
  CLI::App app("Copyguard validates Vulkan's indirect copies.", "copyguard");
  app.set_version_flag("--version", "copyguard " COPYGUARD_VERSION);
  app.require_subcommand(1);
  RunOptions options;
  std::string argument;
  bool markdown = false;
  const CLI::App* runCommand = addRun(app, options);
  ReplayOptions replaying;
  bool here = false;
  const CLI::App* replayCommand = addReplay(app, replaying, options, here);
  CLI::App* reportCommand = app.add_subcommand("report", "Print saved reports as one, or make other formats from them");
  std::vector<std::string> reports;
  reportCommand->add_option("REPORT", reports, "Files from `copyguard run --json`")->required();
  addOutputs(*reportCommand, options.outputs);
  CLI::App* explainCommand = app.add_subcommand("explain", "Give a rule's wording, usual cause and fix");
  explainCommand->add_option("VUID", argument, "A VUID, an older name, or just the number")->required();
  CLI::App* rulesCommand = app.add_subcommand("rules", "List the rules and where each is checked");
  rulesCommand->add_flag("--markdown", markdown, "As Markdown tables");
  app.add_subcommand("doctor", "Check the loader, the layer and each device");
  SelftestOptions testing;
  const CLI::App* selftestCommand = addSelftest(app, testing, argument);

  // All that follows "--" is the program's, untouched by the parser.
  const auto separator = std::find(words.begin() + 1, words.end(), "--");
  if (separator != words.end()) options.command.assign(separator + 1, words.end());
  try {
    // It takes them last first.
    app.parse(std::vector(std::make_reverse_iterator(separator), words.rend() - 1));
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kOwnFailure;
  }

  pointOutEmptyValues(*app.get_subcommands().front());
  if (std::isnan(options.timeout + replaying.timeout + testing.timeout)) {
    throw Failure("--timeout: give a number of seconds");
  }
  if (replayCommand->count("--minimize") != 0 && replaying.minimized.empty()) throw Failure("-o: name a file");
  if (*replayCommand) return here ? replayHere(replaying) : replay(replaying, options);
  if (*selftestCommand) return argument.empty() ? selftest(testing) : selftestHere(argument);
  if (*reportCommand) return convertReports(reports, options.outputs);
  if (*explainCommand) return explain(argument);
  if (*rulesCommand) return listRules(markdown);
  if (!*runCommand) return doctor();
  constexpr const char* kUsage = "usage: copyguard run [OPTIONS] -- PROGRAM [ARGS]";
  if (runCommand->remaining_size() != 0) {
    const char* hint = options.shaders.empty() ? "" : "a pattern is given as --shaders=PATTERN; ";
    throw Failure("'" + runCommand->remaining().front() + "' is no option of run; " + hint + kUsage);
  }
  if (options.command.empty()) throw Failure(kUsage);
  if (runCommand->count("--each") != 0 && options.each.value_or("").empty()) throw Failure("--each: name a file");
  return run(options);
}

}  // namespace
}  // namespace copyguard

int main(int argc, char** argv) try {
  return copyguard::dispatch(copyguard::enterProgram(argc, argv));
} catch (const std::bad_alloc&) {
  copyguard::printAtOnce("copyguard: there is not enough memory\n");
  return copyguard::kOwnFailure;
} catch (const std::exception& error) {
  (void)std::fprintf(stderr, "copyguard: %s\n", copyguard::printable(error.what(), true).c_str());
  return copyguard::kOwnFailure;
}
