#include "relay/viewers/access/playback.hpp"

namespace dmcast::relay::viewers::access {

void Playback::play(const protocol::OutputSpec& output, Player& player,
                    std::optional<protocol::PacketNumber> resume_at) {
  player_ = &player;
  key_ = output.course.clip;
  position_ = output.course.from;
  delay_ = output.course.start.time_since_epoch();
  next_ = resume_at;
  paused_ = false;
  lease_->play(*this, resume_at);
}

std::size_t Playback::send(const engine::Burst& burst) {
  const std::size_t taken = player_->send(burst);
  if (taken > 0 && !burst.repair && !burst.packets.front().payload.empty()) {
    position_ = burst.packets[taken - 1].due;
    next_ = burst.packets[taken - 1].number + 1;
  }
  return taken;
}

bool Playback::on_stalled() {
  if (rewinding_ || pending_.host().now() < skips_until_ || rewound_to_ == position_) return rewinding_;
  rewinding_ = true;
  ended_meanwhile_.reset();
  lease_->rewind(position_, {[this](const protocol::OutputSpec& output) {
                               rewinding_ = false;
                               rewound_to_ = position_;
                               play(output, *player_, next_);
                             },
                             [this](const Refusal&) {
                               // Others share its full link. A gap is then better than a wait until they have
                               // all finished.
                               rewinding_ = false;
                               skips_until_ = pending_.host().now() + 10s;
                               if (ended_meanwhile_) end(*ended_meanwhile_);
                             }});
  return true;
}

void Playback::end(engine::Ending ending) {
  if (rewinding_) {
    ended_meanwhile_ = ending;  // as it does when the planner agrees
    return;
  }
  // A live clip's stream finishes only where the relay's recording of it does.
  const protocol::ClipEntry* clip = pending_.host().catalog().find_key(key_);
  const bool goes_on =
      ending == engine::Ending::finished && clip != nullptr && clip->live && !lease_->is_booked();
  if (ending != engine::Ending::too_slow && !goes_on) return player_->end(ending);
  paused_ = true;
  timer_.after(0s);
}

void Playback::attend() {
  lease_.reset();
  if (!player_->is_reading()) return timer_.after(100ms);
  const protocol::ClipEntry* clip = pending_.host().catalog().find_key(key_);
  if (clip == nullptr) return player_->end(engine::Ending::cancelled);  // its file has changed meanwhile

  protocol::PlayRequest wanted{.clip = clip->name, .position = position_, .exact = true};
  if (clip->live) {
    // The server may not have kept that much of the past, so it goes on with what there is.
    const Duration delay = pending_.host().now().time_since_epoch() - position_;
    wanted.delay = std::min(delay, std::max<Duration>({delay_ + 5s, 50s, clip->keep - 1s}));
    if (wanted.delay < delay) next_.reset();
  }
  lease_.emplace(
      pending_, wanted,
      ViewerLease::Handlers{[this](const protocol::OutputSpec& output) { play(output, *player_, next_); },
                            [this](const Refusal&) { timer_.after(1s); }});
}

}  // namespace dmcast::relay::viewers::access
