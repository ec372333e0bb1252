//! The demo's tour of a data service. It makes all that it needs, so it can be pasted more than once.

use moid_ledger::system_time_ms;
use moid_proto::{Day, ROOT};

use crate::language;

const YEAR_MS: i64 = 365 * 24 * 3_600_000;

/// Shell commands, after those that set `moid`, `M` and `OWNER`.
pub(super) fn tour(node: &str) -> String {
    let (from, until) = (Day::at(system_time_ms()), Day::at(system_time_ms() + YEAR_MS));
    let applying = language::pick(
        "数据服务：机场申请一项内部预报，此时它只能看到受限记录",
        "A data service: an airport applies for an internal forecast, of which it sees only a stub",
    );
    let approving = language::pick(
        "批准后生成任何人都可查验的服务标识码，并向机场开放该预报",
        "Approval mints the service's code, which anyone can check, and opens the forecast to the airport",
    );
    let ending = language::pick(
        "服务证书、从观测资料到机场的溯源，以及撤销服务",
        "Its certificate, the trace from the observations to the airport, and the service's end",
    );
    format!(
        r#"# {applying}
P=$(MOID_TOKEN=$OWNER moid register --under {ROOT}.{node}.D3.FCST --title 机场预报（示例） --level internal --derived-from $M)
MOID_TOKEN=$OWNER moid org add AIRPORT --name 示例机场
AIRPORT=$(MOID_TOKEN=$OWNER moid token create --org AIRPORT)
MOID_TOKEN=$AIRPORT moid resolve $P
ID=$(MOID_TOKEN=$AIRPORT moid service apply --product $P --user AIRPORT --purpose 航班运行保障 --from {from} --until {until})

# {approving}
S=$(MOID_TOKEN=$OWNER moid service approve $ID)
moid resolve $S
MOID_TOKEN=$AIRPORT moid resolve $P

# {ending}
DIR=$(mktemp -d)
MOID_TOKEN=$AIRPORT moid service certificate $S --out "$DIR/certificate.der"
moid node anchor --out "$DIR/anchor.der"
moid verify "$DIR/certificate.der" --trust "$DIR/anchor.der"
MOID_TOKEN=$OWNER moid trace $M
MOID_TOKEN=$OWNER moid service revoke $S --reason 演示结束
rm -r "$DIR"
"#
    )
}
