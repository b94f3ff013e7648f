//! Workbooks and XML.

use crate::{files::zip, support::*};

/// Each sheet is a name and its rows. Commas set the cells apart, and a number is stored as one.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(_) => format!("<c><v>{text}</v></c>"),
        Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let (mut names, mut relations, mut files) = (String::new(), String::new(), Vec::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        names += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="s{id}"/>"#);
        relations += &format!(r#"<Relationship Id="s{id}" Type="{RELATION}/worksheet" Target="worksheets/{id}.xml"/>"#);
        let row = |line: &str| format!("<row>{}</row>", String::from_iter(line.split(',').map(cell)));
        let rows = String::from_iter(spelled_out(rows).lines().map(row));
        files
            .push((format!("xl/worksheets/{id}.xml"), format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")));
    }
    let main = format!(r#"<Relationship Id="w" Type="{RELATION}/officeDocument" Target="xl/workbook.xml"/>"#);
    files.extend([
        ("[Content_Types].xml".into(), "<Types/>".into()),
        ("_rels/.rels".into(), format!("<Relationships>{main}</Relationships>")),
        ("xl/workbook.xml".into(), format!(r#"<workbook xmlns:r="{RELATION}"><sheets>{names}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{relations}</Relationships>")),
    ]);
    zip(&Vec::from_iter(files.iter().map(|(path, text)| (&**path, text.as_bytes()))))
}

#[test]
fn a_workbook_is_read_as_the_table_of_its_one_sheet_with_addresses() {
    let table = "ip,prefix,action,reason\n192.0.2.0,25,block,a \"b\"\nOURS,32,allow,ours\nnonsense,1,block,c";
    let file = workbook(&[("About", "Made by hand"), ("List", table)]);
    for file in [zip(&[("list.xlsx", &file)]), file] {
        let (found, summary) = read_into(Side::Block, &file, None).unwrap();
        assert_eq!(
            addresses(&found),
            addresses([
                "192.0.2.0/29",
                "192.0.2.8/31",
                "192.0.2.11",
                "192.0.2.12/30",
                "192.0.2.16/28",
                "192.0.2.32/27",
                "192.0.2.64/26"
            ])
        );
        assert_eq!((summary.format, summary.problems[0].line, &*found[0]), ("workbook", 4, "192.0.2.0/29|a \"b\""));
    }
}

#[test]
fn several_sheets_with_addresses_need_a_choice() {
    let file = workbook(&[("Seen", "src,dst\nBAD1,OURS"), ("Office", "OURS")]);
    assert_eq!(refusal(&file).choices(), ["Seen", "Office"]);
    assert_eq!(read_with(&file, Some("office")).unwrap().0, ["192.0.2.10"]);
    assert_eq!(read_with(&file, Some("Seen!src")).unwrap().0, ["203.0.113.7"]);
    assert_eq!(refusal(workbook(&[("Whitelist", "OURS")])), Refusal::OtherSheet("Whitelist".into()));
}

#[test]
fn a_workbook_past_its_limits_is_refused() {
    assert_eq!(refusal(workbook(&[("a", &"x,".repeat(257))])), Refusal::LargeWorkbook);
    let part = vec![b' '; irdb_reader::MAX_BYTES / 2 + 1];
    assert_eq!(refusal(zip(&[("[Content_Types].xml", &part), ("a.xml", &part)])), Refusal::TooLarge);
}

#[test]
fn each_alias_of_a_firewall_is_a_list_of_its_own() {
    let alias =
        |name, members| format!("<alias><name>{name}</name><type>host</type><address>{members}</address></alias>");
    let pfsense = |first, second| {
        let ports = "<alias><name>Web</name><type>port</type><address>80 443</address></alias>";
        let aliases = [alias(first, "BAD1 BAD2"), alias(second, "OURS"), ports.to_owned()].concat();
        format!("<pfsense><system><dnsserver>192.0.2.53</dnsserver></system><aliases>{aliases}</aliases></pfsense>")
    };
    assert_block_both(&[
        &pfsense("Blocked_hosts", "Office_whitelist"),
        r#"{"aliases": {"alias": {"4f1c": {"enabled": "1", "name": "Pests", "type": "network", "content": "BAD1\nBAD2\nOURS\n!OURS"}}}}"#,
    ]);
    assert_advice_works(&[(&pfsense("Pests", "Office"), "Pests")]);
}

#[test]
fn xml_is_read_as_json_is() {
    assert_dialect(
        "xml",
        &[
            "<list>\n<ip>BAD1</ip>\n<ip><![CDATA[BAD2]]></ip>\n<!-- <ip>OURS</ip> -->\n</list>\n",
            "<list>\nBAD1\nBAD2\n</list>\n",
            "<zone><rule><source address='BAD1'/><drop/></rule><rule><source address='OURS'/><accept><limit value='1/m'/></accept></rule>\
             <rule><source address='192.0.2.9' invert='True'/><drop/></rule><rule><source address='BAD2'/><reject type='x'/></rule></zone>",
            "<?xml version='1.0'?>\n<r><add ip='BAD1' allowed='false'/><add ip='OURS' allowed='true'/><add ip='BAD2' allowed='false'/></r>",
            "<r><e><ip>BAD1</ip><note>a &amp; b</note></e><e><ip>OURS</ip><enabled>no</enabled></e><e><ip>BAD2</ip></e></r>",
            "<r><blocked><ip>BAD1</ip><ip>BAD2</ip></blocked><whitelist><ip>OURS</ip></whitelist></r>",
        ],
    );
    assert_eq!(read_with(b"<r>\n<ip>192.0.2.1</ip>\n\n<ip>192.0.2.999</ip></r>", None).unwrap().1[0].line, 4);
    assert_refused(&[
        ("<r><a>BAD1</a><a>BAD2</a><b>OURS</b><b>192.0.2.9</b></r>", "column=a"),
        ("<r>\n<ip>BAD1</ip>\n<ip>BAD2", "cut off"),
        ("<!DOCTYPE r [<!ENTITY e SYSTEM 'file:///etc/hosts'>]>\n<r><ip>&e;</ip></r>", "never expanded"),
        (&format!("{}BAD1{}", "<e>".repeat(16), "</e>".repeat(16)), "nested"),
        ("<?xml version='1.0'?><Error><Code>AccessDenied</Code><Client>OURS</Client></Error>", "error message"),
        ("<div>OURS</div>", "web page"),
        ("<zone target='ACCEPT'><source address='OURS'/></zone>", "only allows"),
    ]);
    assert_give(
        Side::Block,
        &[
            (
                "<r><e><ip-netmask>192.0.2.0/24</ip-netmask></e><e><ip-netmask>BAD1</ip-netmask></e></r>",
                "192.0.2.0/24 BAD1",
            ),
            ("<r><e><IP>192.0.2.0</IP><Subnet>255.255.255.0</Subnet></e><e><IP>BAD1</IP></e></r>", "192.0.2.0/24 BAD1"),
        ],
    );
}
