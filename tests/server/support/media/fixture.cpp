#include "tests/server/support/media/fixture.hpp"

#include "common/base/crypto.hpp"

namespace dmcast::test {

Payloads payloads_of(const server::catalog::cache::PreparedClip& clip) {
  Payloads payloads;
  while (const auto packet = clip.at_or_after(protocol::PacketNumber{payloads.size()})) {
    payloads.push_back(
        {{packet->payload.begin(), packet->payload.end()}, packet->due, packet->random_access});
    EXPECT_EQ(packet->last, payloads.size() == clip.info().profile.packets);
  }
  return payloads;
}

std::string MediaTest::notes_of_sound_clip(const std::string& file) const {
  const auto clip = open(file);
  expect_sound_clip(payloads_of(*clip));
  std::string notes;
  for (const server::prepare::demux::Note& note : clip->notes())
    notes += (note.warning ? "warning: " : "") + note.text + '\n';
  return notes;
}

std::string MediaTest::judge(const std::string& file) const {
  const std::string script = DMCAST_SOURCE_DIR "/scripts/check-media";
  const Finished run = run_command({script, "--prepare-only", "--bin", DMCAST_BIN_DIR, file});
  EXPECT_EQ(run.status, 0) << run.output << run.errors;
  const std::size_t verdict = run.output.find(": ") + 2;
  return run.output.substr(verdict, run.output.find('\n') + 1 - verdict) + notes_of_sound_clip(file);
}

std::string MediaTest::record(const server::catalog::cache::PreparedClip& clip, Duration position) {
  Payloads payloads = payloads_of(clip);
  std::erase_if(payloads, [&](const Payload& payload) { return payload.due < position; });
  write_atomically("recording.ts", as_text(joined(payloads)));
  return "recording.ts";
}

}  // namespace dmcast::test
