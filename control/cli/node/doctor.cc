// `doctor`: what this machine can run, and how to mend what it cannot.
#include "control/node/doctor.h"

#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/output.h"
#include "control/system/process.h"

namespace waypost::cli {
namespace {

int run(bool json) {
    using node::Need;
    nlohmann::ordered_json checks = nlohmann::ordered_json::array();
    TextTable table({"", "", ""});
    std::map<Need, bool> met = {
        {Need::labs, true}, {Need::dpdk_labs, true}, {Need::labs_without_root, true}};
    // Either root or user namespaces will do.
    const Need spare = acts_as_root() ? Need::labs_without_root : Need::labs;
    for (const node::Finding& finding : node::examine()) {
        met[finding.need] &= finding.good;
        checks.push_back({{"subject", finding.subject},
                          {"ok", finding.good},
                          {"detail", finding.detail},
                          {"cure", finding.cure}});
        table.add({finding.good                                          ? "ok"
                   : finding.need == Need::nics || finding.need == spare ? "note"
                                                                         : "missing",
                   finding.subject, finding.detail});
        for (const std::string& step : finding.cure) {
            table.add({"", "", "  " + step});
        }
    }
    const bool xdp = met[Need::labs];
    const bool dpdk = xdp && met[Need::dpdk_labs];
    const bool without_root = met[Need::labs_without_root] && met[Need::dpdk_labs];
    if (json) {
        print_json(
            {{"xdp", xdp}, {"dpdk", dpdk}, {"without_root", without_root}, {"checks", checks}});
    } else {
        table.print();
        print_line(
            dpdk  ? "Labs run here on XDP and on DPDK. Notes concern only DPDK on PCI devices."
            : xdp ? "Labs run here on XDP alone."
            : without_root && !acts_as_root()
                ? "Labs in memory run here, with hosts. Those on veths need root."
            : !acts_as_root() ? "Labs cannot run here with hosts, unless root starts them."
                              : "Labs cannot run here; labeling and verifying need nothing.");
    }
    return xdp || (without_root && !acts_as_root()) ? 0 : 1;
}

}  // namespace

void add_doctor_commands(Command& program) {
    const auto json = std::make_shared<bool>();
    program.add("doctor", "Check what this machine can run", "sudo waypost doctor")
        .flag("--json", *json, "Print JSON")
        .action([json] { return run(*json); });
}

}  // namespace waypost::cli
