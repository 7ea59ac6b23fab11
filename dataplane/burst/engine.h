// Moves one worker's frames: from devices, hosts and the generator, through the burst at each node
// on their way, to where they leave. It is told the time, in nanoseconds, and never asks for it.
//
// A worker carries each frame that it took in all the way, since any worker may read any node's
// table and counts in counters of its own. So workers share no list. Every list is first in, first
// out, and a frame that needs the step takes it in its turn; so a flow keeps its order.
//
// A frame enters a link at the very time at which it came off the last one, even if the worker gets
// to it later. So a worker's lateness does not add up along a path.
#pragma once

#include <deque>
#include <functional>
#include <queue>
#include <set>
#include <string_view>

#include "dataplane/burst/burst.h"
#include "dataplane/burst/outlets.h"
#include "dataplane/burst/sparse_array.h"
#include "dataplane/links/model.h"
#include "dataplane/links/timeline.h"

namespace waypost {

struct MemorySettings;

class Engine final : Observer {
public:
    Engine(Outlets& outlets, std::uint64_t seed);

    // engine.cc: changes, counters and the turn.

    // This is all of a change that can fail.
    void make_room_for(const NetworkState& state);
    // The state must last until the next call. `changed` are the slots from its refresh().
    void show(const NetworkState& state, std::span<const std::uint32_t> changed);
    const NetworkState& state() const { return *state_; }
    const LinkEnd& end(std::uint32_t slot) const { return ends_[slot]; }
    void configure(const MemorySettings& settings);
    // What follows happens at this time.
    void set_time(std::uint64_t now) {
        world_.now = frame_time_ = now;
        sure_until_ = std::min(now + LinkModel::moment, next_change_);
    }
    // These two take the same time in a network of any size, but may look at each frame that is
    // under way. The first may change nothing that NetworkState::refresh would notice in the
    // routes, and a new timing must follow a new loss. Workers that share a link must all name the
    // same queue, which must outlive them.
    void set_end(std::uint32_t slot, const LinkEnd& end);
    void set_timing(std::uint32_t near, const Timing& timing, SharedQueue* shared = nullptr);

    std::size_t slots() const { return ends_.size(); }
    wp_counters total_at(std::uint32_t slot) const;
    wp_counters& counters_at(std::uint32_t slot) { return counters_[slot]; }
    // Counting bytes would slow every hop, so it is done only until then.
    void meter_until(std::uint64_t time) { metered_until_ = time; }
    void reset_counters(std::uint32_t slot);
    void count_as_lost(std::uint32_t slot, wp_drop reason, std::uint64_t frames);

    // Takes up to a burst of the frames that are due off their links. A turn must follow. Returns
    // the time of the first, if there is any.
    std::optional<std::uint64_t> release(std::uint64_t now);
    // Takes every frame that waits at a node one node further. Returns whether there was any.
    bool turn(std::uint64_t now);
    // Then this lets the links' queues go on. Returns whether any did.
    bool serve_due_queues();
    std::size_t waiting() const { return next_.size() + due_.size(); }
    // With so many frames waiting, hosts and devices keep theirs in their own queues.
    bool is_crowded() const { return next_.size() >= 4096; }
    bool has_work() const { return waiting() > 0 || !on_links_.empty() || held_ > 0; }
    bool delays_frames() const { return !on_links_.empty(); }
    // Nothing is due on a link before then.
    std::optional<std::uint64_t> next_time() const;
    // Counts the frames under way that satisfy the test.
    std::uint64_t count_held(const std::function<bool(const Descriptor&)>& test);

    // For a play, in which all frames move in the order of their times, to the nanosecond. All
    // states that are shown during it must last until its end, and frames keep the tables of
    // theirs.
    void begin_play(Audience& audience, std::uint64_t seed, std::uint64_t origin);
    void end_play();
    // No frame goes onto a wire ahead of its time if it would be sent after that.
    void expect_change_at(std::uint64_t time) { next_change_ = time; }
    // What one direction of a link in memory has done since it was made, and what waits for it now.
    struct LinkUse {
        std::uint64_t frames = 0;  // that have arrived
        std::uint64_t bytes = 0;   // that it has sent; all of them only during a play
        std::uint64_t dropped = 0;
        std::uint64_t marked = 0;
        std::uint64_t queued_bytes = 0;
    };
    LinkUse use_of(std::uint32_t near) const;
    const LinkModel& link_from(std::uint32_t near) const { return links_[ends_[near].far_slot]; }
    // Visits the near ends of those that the play has used or changed lately. One for which `visit`
    // returns false is left out until its next use, so idle links cost nothing.
    void visit_used_links(const std::function<bool(std::uint32_t near)>& visit);
    void note_link(std::uint32_t near);

    // entries.cc: the ways in.

    // Carries a device's frames as far as they get at once. Returns the numbers of those that no
    // device has taken; the engine keeps no loan.
    std::span<const std::uint8_t> receive(std::uint32_t slot, std::span<const Loan> loans,
                                          std::uint64_t now);
    // Takes what waits at the TAP interface of this slot, and returns whether there was any.
    bool read_host(std::uint32_t slot, std::uint64_t now);
    // As if the node's host had sent it. A frame that leaves for a host goes to the caller instead,
    // unless that is 0.
    void inject(std::uint32_t node, std::string_view frame, std::uint32_t caller,
                std::uint64_t now);
    // For frames that the generator has described itself. A turn must follow.
    Buffers& buffers() { return buffers_; }
    Descriptor* room_for(std::size_t count) { return next_.room_for(count); }
    void expect_start(std::uint32_t slot) const { prefetch_to_write(&started_[slot]); }
    void start(std::size_t count);
    // Likewise during a play, for a frame that starts at this time.
    void start_at(std::uint64_t time, Descriptor frame);

    // tunneling.cc: links to other machines.

    void set_tunnels(TunnelMouth* tunnels) { tunnels_ = tunnels; }
    // Returns false if that machine has no such link, or the frame is none that it would send to a
    // sink with so many flows. A turn must follow.
    bool come_out_of_tunnel(std::uint32_t machine, const TunneledFrame& arrived,
                            std::uint64_t time_under_way, std::size_t flows);

    // transit.h: takes those frames of a device that only pass through to another, and hands them
    // to send(slot, device, frames). Moves the others to the front, and returns their number; they
    // must be received once those have been sent.
    template <typename Buffer, typename Bytes, typename Send>
    std::size_t pass_through(std::uint32_t slot, std::span<Buffer*> frames, Bytes bytes_in,
                             Send send);

    // exits.cc: the ways out.

    // Sends what makes the peer of this slot tell its MAC address.
    void ask_for_neighbor(std::uint32_t slot);
    // Gives the slot's device a frame as it is.
    void send_on(std::uint32_t slot, std::string_view bytes);

private:
    // Frames in their order, with room that is not filled in beforehand.
    class List {
    public:
        bool empty() const { return size_ == 0; }
        std::size_t size() const { return size_; }
        std::span<Descriptor> all() { return {items_.data(), size_}; }
        Descriptor* room_for(std::size_t count) {
            if (size_ + count > items_.size()) [[unlikely]] {
                items_.resize(2 * (size_ + count));
            }
            return items_.data() + size_;
        }
        void grow(std::size_t count) { size_ += count; }
        void add(const Descriptor& item) {
            *room_for(1) = item;
            grow(1);
        }
        void clear() { size_ = 0; }

    private:
        std::vector<Descriptor> items_ = std::vector<Descriptor>(4 * burst_size);
        std::size_t size_ = 0;
    };

    // Frames that have come off links, with the times of that.
    struct Arrivals {
        std::size_t size() const { return count; }

        std::size_t count = 0;
        Descriptor frames[burst_size];
        std::uint64_t times[burst_size];
    };
    using Travel = Timeline<Descriptor>::Entry;
    using Wake = std::pair<std::uint64_t, std::uint32_t>;  // a time, and a link's far end
    class Sender;
    class AnySize;

    // Frames that wait for the end of the turn to leave on one device.
    struct Batch {
        std::uint32_t slot = 0;
        std::uint32_t count = 0;
        bool has_own = false;  // not all are on loan
        Outgoing frames[device_burst_size];
    };

    void refresh_exit(std::uint32_t slot);
    Place place_behind(std::uint32_t slot) const;
    std::size_t hop_all();
    void hop(std::span<Descriptor> frames, Place together = for_step,
             const std::uint64_t* times = nullptr);
    // For frames that have been counted on their exits. If `timed`, the burst has their times.
    void leave(std::span<Descriptor> for_links, std::span<Descriptor> for_devices,
               std::span<Descriptor> for_hosts, bool timed);
    void remove_link(std::uint32_t near, const NetworkState& state);
    template <typename Visit>
    void for_each_held(Visit visit);
    void shed_far_travelers();
    void meter(std::span<const Descriptor> frames);

    template <typename Make>
    void admit(std::uint32_t slot, std::size_t count, Make make);
    void admit(std::uint32_t slot, std::span<const Descriptor> frames);
    void wait_for_turn(std::uint64_t time, const Descriptor& frame);
    void count_start(const Descriptor& frame, std::uint32_t parity);
    long read_one(std::uint32_t slot, Descriptor& frame);

    template <bool udp, typename Buffer, typename Bytes, typename Send>
    std::size_t pass_groups(std::uint32_t slot, const IntervalSearch& search,
                            std::span<Buffer*> frames, Bytes bytes_in, Send send);

    // convoy.cc: as hop(), for frames that have just come in. They may get further.
    void hop_in_convoy(std::span<Descriptor> frames, Place place);

    // detours.cc: frames that go round a dead link.
    bool parse_detour(Descriptor& frame, const Family& family, const wp_link& link);
    void route_with_detours(std::span<Descriptor> frames, Place together);
    // Returns whether it has put any frame on a detour.
    bool divert(std::span<Descriptor> frames, std::size_t first);

    // stepping.cc: frames that the burst could not simply send on.
    void mend(Descriptor frame, std::uint32_t slot, std::uint32_t fault);
    void step(Descriptor frame);
    void go_into_tunnel(const Descriptor& frame);
    void go_on(Descriptor frame, const Packet& packet, std::uint32_t outcome);
    void report_expiry(const Descriptor& frame, std::uint32_t node);
    void heard(std::uint32_t slot, const std::uint8_t* mac) override;
    bool captured(std::uint32_t slot, const Packet& packet) override;

    // crossing.cc: links that delay frames, lose them or look into them.
    // It overwrites the times, and asks for the bytes of the frames that are `arriving` at hosts.
    void cross_all(std::span<const Descriptor> frames, std::uint64_t* times,
                   std::span<const Descriptor> arriving);
    void cross(const Descriptor& frame);
    template <typename Loses, typename GoOn>
    void sift(const Descriptor& frame, Loses loses, GoOn go_on);
    void cross_lossy(const Descriptor& frame);
    void cross_whole(Descriptor frame);
    std::uint64_t arrival(const LinkModel& link, std::uint32_t slot, std::uint64_t sent) const {
        return sent + (__builtin_expect(link.jitter == 0, 1)
                           ? link.delay
                           : link.delay_at(sent - origin_, LinkModel::stir(seed_ + slot)));
    }
    void wake_timeline() {
        if (audience_ == nullptr) {
            on_links_.start_at(world_.now);
        }
    }
    bool count_hop(const Descriptor& frame);
    void drop(const Descriptor& frame, std::uint32_t slot, wp_drop reason);
    // For a frame whose loss has been counted.
    void discard(const Descriptor& frame);
    // Counts a frame that has been counted as sent on that slot as dropped instead.
    void take_back(const Descriptor& frame, std::uint32_t slot, wp_drop reason);
    // Hands on parts of a folded segment, of `each` frames, and leaves its buffer alone. Returns
    // the number of frames for which there was no buffer.
    [[nodiscard]] std::uint32_t cut_up(const Descriptor& folded, std::uint32_t first,
                                       std::uint32_t end, std::uint32_t each,
                                       const std::function<void(const Descriptor&)>& take);
    // The same for a segment that has been counted as sent, which counts those frames too.
    void cut_up_sent(const Descriptor& folded, std::uint32_t first, std::uint32_t end,
                     std::uint32_t each, const std::function<void(const Descriptor&)>& take);

    // queues.cc: links that hold frames, and changes to links.
    LinkQueue& queue_of(std::uint32_t slot);
    bool is_captured(std::uint32_t slot) const;
    bool is_direct(std::uint32_t slot) const;
    bool loses_runs(std::uint32_t slot) const;
    void refresh_link(std::uint32_t slot);
    void enter_link(const Descriptor& frame, std::uint32_t bytes);
    void hold(const Descriptor& frame, std::uint32_t bytes);
    bool mark(const Descriptor& frame);
    void serve(std::uint32_t slot, std::uint64_t now);
    void lose_held(const LinkQueue::Held& held, wp_drop reason);
    void put_on_wire(const Descriptor& frame, std::uint64_t sent);
    void capture_leaving(const Descriptor& frame);
    void hasten_wire(std::uint32_t slot);
    void change_queue(std::uint32_t slot, const Timing& timing, SharedQueue* shared);
    // Returns the number of frames that it loses.
    std::uint64_t cut_link(std::uint32_t slot);

    void leave_for_devices(std::span<Descriptor> frames);
    void leave_for_hosts(std::span<Descriptor> frames, const std::uint64_t* times);
    void leave_for_host(Descriptor& frame);
    bool pad(Descriptor& frame);
    bool pad_for(const Exit& exit, Descriptor& frame);
    void hand_over(const Descriptor& frame);
    void transmit(const Descriptor& frame, const LinkEnd& end);
    void add_to_batch(const Descriptor& frame, std::uint32_t device);
    void flush(std::uint32_t device);
    void deliver_all();
    void flush_all();

    Outlets& outlets_;
    TunnelMouth* tunnels_ = nullptr;
    std::uint64_t metered_until_ = 0;
    const NetworkState* state_ = nullptr;
    const Routes* routes_ = nullptr;
    World world_{};
    std::uint64_t frame_time_ = 0;  // of the frame in hand, where that is taken by itself
    std::uint64_t sure_until_ = 0;  // a change to a link takes effect only then
    std::uint64_t next_change_ = UINT64_MAX;
    std::uint64_t seed_;
    bool count_hops_ = false;
    std::uint32_t least_host_mtu_ = UINT16_MAX;  // of all that there have been

    // By slot. A direction of a link in memory has the slot that it leads to.
    HugeVector<LinkEnd> ends_;
    HugeVector<Exit> exits_;
    SparseArray<LinkModel> links_{true};
    SparseArray<wp_counters> counters_;  // without what is still in a Tally
    SparseArray<Tally> started_{true};   // the generator's frames, beside wp_counters::received

    Buffers buffers_;
    Burst burst_;
    List next_;
    List present_;
    Arrivals due_;
    Timeline<Descriptor> on_links_;
    std::deque<LinkQueue> queues_;
    std::priority_queue<Wake, std::vector<Wake>, std::greater<>> wakes_;  // some are outdated
    std::size_t held_ = 0;                                                // in all queues
    Descriptor sorted_[way_count - 1][burst_size];
    std::vector<Batch> batches_;          // by device
    std::vector<Descriptor> deliveries_;  // for TAP interfaces, at the end of the turn
    std::vector<Descriptor> answers_;     // that nodes have made during this turn
    std::uint32_t dead_ends_ = 0;
    bool has_detours_ = false;  // some frame in the burst may be on one
    std::uint32_t crowded_turns_ = 0;
    std::uint32_t last_heard_ = 0;
    bool from_device_ = false;  // the frame in the step; no other tells of a peer
    bool is_arriving_ = false;  // that frame, until the step has captured it as such

    // During a play.
    Audience* audience_ = nullptr;
    std::uint64_t origin_ = 0;
    std::vector<const NetworkState*> states_;  // the last that was shown of each epoch
    std::vector<std::uint32_t> used_links_;
    // The step does not tell at which link it has dropped a frame, so then all these are visited.
    std::set<std::uint32_t> dropping_links_;
    bool step_has_dropped_ = false;
};

}  // namespace waypost
