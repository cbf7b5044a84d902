// Polls while another thread is in the middle of its analysis, where a dump to a full pipe holds it.
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <future>

#include "layer/harness.h"

namespace test {
namespace {

using namespace std::chrono_literals;

class Pipe {
 public:
  Pipe() : end_(mkfifo(path.c_str(), 0600) == 0 ? open(path.c_str(), O_RDWR | O_NONBLOCK) : -1) {}
  ~Pipe() {
    close(end_);
    unlink(path.c_str());
  }
  Pipe(const Pipe&) = delete;
  Pipe& operator=(const Pipe&) = delete;

  bool awaitData(int milliseconds) const {
    pollfd wanted{end_, POLLIN, 0};
    return poll(&wanted, 1, milliseconds) == 1;
  }
  void emptyUntil(const std::future<void>& done) const {
    std::array<char, 1 << 16> bytes{};
    while (done.wait_for(0s) != std::future_status::ready) {
      if (awaitData(10) && read(end_, bytes.data(), bytes.size()) < 0) ADD_FAILURE() << "the pipe cannot be read";
    }
  }

  const std::string path = testing::TempDir() + "copyguard pipe " + std::to_string(getpid());

 private:
  const int end_;
};

TEST(Threads, PollsDoNotWaitForAnothersAnalysis) {
  constexpr uint32_t kRecords = 20'000;
  const Pipe pipe;
  Gpu gpu({.settings = {{"dump_records", pipe.path}}});
  VkFence unsignalled = gpu.fence();
  VkFence earlier = gpu.fence();
  VkFence own = gpu.fence();
  VkSemaphore timeline = gpu.timeline();
  gpu.submit({.signals = {{timeline, 1}}, .fence = earlier});
  const Upload upload(gpu);
  VkCommandBuffer commands = gpu.begin();
  gpu.copy(commands, std::vector<MemoryCopy>(kRecords, {upload.source.address, upload.destination.address, 0}));
  upload.record(commands);
  gpu.submit({.commands = {gpu.end(commands)}, .fence = own});

  const auto waitForOwn = [&] { app::check(gpu.vk.WaitForFences(gpu.device, 1, &own, VK_TRUE, UINT64_MAX)); };
  const auto analysis = std::async(std::launch::async, waitForOwn);
  EXPECT_TRUE(pipe.awaitData(120'000));
  const auto polls = std::async(std::launch::async, [&] {
    EXPECT_EQ(gpu.vk.GetFenceStatus(gpu.device, unsignalled), VK_NOT_READY);
    EXPECT_EQ(gpu.vk.WaitForFences(gpu.device, 1, &unsignalled, VK_TRUE, 0), VK_TIMEOUT);
    EXPECT_EQ(gpu.vk.GetFenceStatus(gpu.device, earlier), VK_SUCCESS);
    gpu.wait(timeline, 1);
  });
  EXPECT_EQ(polls.wait_for(60s), std::future_status::ready);
  EXPECT_EQ(analysis.wait_for(0s), std::future_status::timeout);

  // One that shows the batch itself has to return with its findings.
  const auto alsoOwn = std::async(std::launch::async, [&] {
    waitForOwn();
    gpu.expect({pastAllocation()});
  });
  EXPECT_EQ(alsoOwn.wait_for(50ms), std::future_status::timeout);
  pipe.emptyUntil(alsoOwn);
  pipe.emptyUntil(analysis);
}

}  // namespace
}  // namespace test
