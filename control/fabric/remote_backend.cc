// A forwarder on another machine as a Backend. Each connection to it is one `waypost lab part
// relay` there, which first tells how the forwarder is, and then passes on what either side says.
#include <poll.h>

#include <sstream>

#include "control/core/error.h"
#include "control/fabric/backend.h"
#include "control/system/advice.h"
#include "dataplane/abi/version.h"

namespace waypost {
namespace {

class RemoteBackend final : public Backend {
public:
    explicit RemoteBackend(BackendPlace place)
        : shell_(std::move(place.shell).value()),
          part_(std::move(place.part)),
          client_([this] { return connect(); }, "machine " + shell_.machine().name),
          dataplane_(dpdk_dataplane(client_)),
          // At once, so that all machines of a lab are logged in to side by side.
          spare_(shell_.start({"relay", part_})) {}

    bool is_alive() override { return greeting().ready; }
    Dataplane& dataplane() override { return *dataplane_; }
    const ForwarderClient* client() const override { return &client_; }
    std::optional<pid_t> process() override {
        return greeting().process != 0 ? std::optional(greeting().process) : std::nullopt;
    }
    std::string obituary() override {
        const std::string& name = shell_.machine().name;
        return greeting().trouble.empty()
                   ? "the forwarder on machine " + name + " is dead"
                   : "machine " + name + " does not answer (" + greeting().trouble + ")";
    }
    std::chrono::nanoseconds clock_offset() override {
        return std::chrono::nanoseconds(greeting().clock_offset);
    }

    void launch(const Provisions& provisions) override {
        provisions.start_elsewhere();
        await();
    }
    // Ansible has waited for it, so what was heard before is out of date.
    void await() override {
        greeting_.reset();
        spare_ = {};
    }
    void mark_ready() override {
        shell_.ask({"ready", part_});
        greeting();
        greeting_->ready = true;
    }
    // A start there ends what is left.
    void stop() override { await(); }
    bool take_back(const Device& /*interface*/, xdp::Mode /*mode*/) override { return false; }

private:
    struct Greeting {
        bool ready = false;
        pid_t process = 0;
        std::int64_t clock_offset = 0;
        std::string trouble;  // why there was none
    };

    // A login may print other lines before it.
    Greeting hear(const FileDescriptor& connection) const {
        constexpr int patience = 30'000;
        pollfd readable{connection.get(), POLLIN};
        std::string line;
        for (char symbol = 0;
             poll(&readable, 1, patience) > 0 && read(connection.get(), &symbol, 1) == 1;) {
            line += symbol;
            if (symbol != '\n') {
                continue;
            }
            std::istringstream words(std::exchange(line, ""));
            Greeting heard;
            int version = 0;
            if (std::string word; words >> word >> version && word == relay_greeting) {
                words >> heard.ready >> heard.process >> heard.clock_offset;
                return version == WP_ABI_VERSION
                           ? heard
                           : Greeting{.trouble = "it has another version of waypost now"};
            }
        }
        return {.trouble = shell_.complaint()};
    }

    const Greeting& greeting() {
        if (!greeting_) {
            spare_ = spare_ ? std::move(spare_) : shell_.start({"relay", part_});
            greeting_ = hear(spare_);
        }
        return *greeting_;
    }

    FileDescriptor connect() {
        if (greeting().process == 0) {
            throw Failure("{}; {} brings it back", obituary(), advice_to_mend());
        }
        if (spare_) {
            return std::exchange(spare_, {});
        }
        FileDescriptor connection = shell_.start({"relay", part_});
        return hear(connection).process != 0 ? std::move(connection) : FileDescriptor();
    }

    Shell shell_;
    std::string part_;
    ForwarderClient client_;
    std::unique_ptr<Dataplane> dataplane_;
    FileDescriptor spare_;  // nothing has been said on it yet
    std::optional<Greeting> greeting_;
};

}  // namespace

std::unique_ptr<Backend> remote_backend(BackendPlace place) {
    return std::make_unique<RemoteBackend>(std::move(place));
}

}  // namespace waypost
