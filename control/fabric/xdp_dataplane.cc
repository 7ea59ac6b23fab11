// The XDP program as a Dataplane.
#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "control/fabric/dataplane.h"

namespace waypost {
namespace {

class XdpDataplane final : public Dataplane {
public:
    explicit XdpDataplane(std::shared_ptr<xdp::Program> program) : program_(std::move(program)) {}

    void set_links(std::span<const LinkSetup> setups) override {
        for (const LinkSetup& setup : setups) {
            program_->set_link(setup.slot, setup.link, setup.interface);
        }
    }
    void remove_links(std::span<const std::uint32_t> slots) override {
        for (const std::uint32_t slot : slots) {
            program_->remove_link(slot);
        }
    }
    wp_link link(std::uint32_t slot) override { return program_->link(slot); }
    void set_failed(std::uint32_t slot, bool failed) override {
        program_->set_failed(slot, failed);
    }

    void install(std::uint8_t epoch, std::span<const NodeImage> images) override {
        program_->install(epoch, images);
    }
    void activate(std::uint8_t epoch) override { program_->activate(epoch); }
    void retire(std::uint8_t epoch) override { program_->retire(epoch); }

    std::uint64_t held(std::uint8_t /*epoch*/) override { return 0; }

    std::vector<wp_counters> counters(std::span<const std::uint32_t> slots) override {
        std::vector<wp_counters> all;
        for (const std::uint32_t slot : slots) {
            all.push_back(program_->counters(slot));
        }
        return all;
    }

    void capture(std::uint32_t host, const Sink& sink,
                 const std::function<bool()>& go_on) override {
        constexpr std::uint32_t ring_bytes = 1 << 25;
        const FileDescriptor ring(
            checked(bpf_map_create(BPF_MAP_TYPE_RINGBUF, "wp_capture", 0, 0, ring_bytes, nullptr),
                    "make a ring buffer"));
        const auto take = [](void* context, void* record, std::size_t) {
            (*static_cast<const Sink*>(context))(*static_cast<const wp_captured*>(record));
            return interrupted_reading;
        };
        const std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> reader(
            ring_buffer__new(ring.get(), take, const_cast<Sink*>(&sink), nullptr),
            ring_buffer__free);
        checked(reader ? 0 : -1, "read a ring buffer");
        program_->set_capture(host, ring.get());
        try {
            while (go_on()) {
                ring_buffer__poll(reader.get(), 100);
            }
        } catch (...) {
            end_capture(host);
            throw;
        }
        end_capture(host);
    }

    void end_capture(std::uint32_t host) override { program_->set_capture(host, -1); }

private:
    // Ends a poll after each record, or a flood of frames would never let it return.
    static constexpr int interrupted_reading = -EINTR;

    std::shared_ptr<xdp::Program> program_;
};

}  // namespace

std::unique_ptr<Dataplane> xdp_dataplane(std::shared_ptr<xdp::Program> program) {
    return std::make_unique<XdpDataplane>(std::move(program));
}

}  // namespace waypost
