openapi: 3.1.0
info:
  title: IRDB
  description: Report abusive addresses, pull blocklists and manage both. Version 1 changes only by addition.
  version: '1'
paths:
  /api/v1/admin/allowlist:
    get:
      tags:
      - allowlist
      summary: List the entries, newest first, expired ones too
      description: Needs the `viewer` role.
      operationId: get_admin_allowlist
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: kind
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/EntryKind'
          - type: 'null'
      - name: policy_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
          description: Only the entries that name this policy.
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: An address or CIDR that entries overlap, the start of their address, or part of their reason.
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/ListEntry'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - allowlist
      summary: Create one allowlist entry
      description: Needs the `operator` role.
      operationId: post_admin_allowlist
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/EntryInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListEntry'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/allowlist/export:
    get:
      tags:
      - allowlist
      summary: Export the entries as CSV
      description: Needs the `viewer` role.
      operationId: get_admin_allowlist_export
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: kind
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/EntryKind'
          - type: 'null'
      - name: policy_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
          description: Only the entries that name this policy.
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: An address or CIDR that entries overlap, the start of their address, or part of their reason.
          - type: 'null'
      responses:
        '200':
          description: CSV in UTF-8, with a header line.
          content:
            text/csv:
              schema:
                type: string
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/allowlist/import:
    post:
      tags:
      - allowlist
      summary: Import a file of addresses
      description: Needs the `operator` role.
      operationId: post_admin_allowlist_import
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: column
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Name'
            description: |-
              The column, field or named list to read, for a file with several that hold addresses. A column goes by its
              header or number. Commas join several, and `*` stands for all.
          - type: 'null'
      - name: dry_run
        in: query
        required: false
        schema:
          type: boolean
          description: Gives the same answer, and stores nothing.
      - name: expires_at
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: For lines that give none.
          - type: 'null'
      - name: force
        in: query
        required: false
        schema:
          type: boolean
          description: Also takes blocks of private space and, from an admin, entries wider than /8 (IPv4) or /16 (IPv6).
      - name: policy_ids
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: The policies that its entries count for, such as `1,4`. Every policy, unless given.
      - name: reason
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: For lines that give none.
          - type: 'null'
      requestBody:
        content:
          text/plain:
            schema:
              type: string
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ImportResult'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/allowlist/imports/{id}:
    delete:
      tags:
      - allowlist
      summary: Undo an import, but for what was changed since
      description: Needs the `operator` role.
      operationId: delete_admin_allowlist_imports_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/allowlist/presets/dns-resolvers:
    post:
      tags:
      - allowlist
      summary: Allow the big public DNS resolvers
      description: Needs the `operator` role.
      operationId: post_admin_allowlist_presets_dns_resolvers
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ImportResult'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/allowlist/presets/dns-roots:
    post:
      tags:
      - allowlist
      summary: Allow the DNS root servers
      description: Needs the `operator` role.
      operationId: post_admin_allowlist_presets_dns_roots
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ImportResult'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/allowlist/presets/private:
    post:
      tags:
      - allowlist
      summary: Allow all private and special-purpose ranges
      description: Needs the `operator` role.
      operationId: post_admin_allowlist_presets_private
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ImportResult'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/allowlist/{id}:
    get:
      tags:
      - allowlist
      summary: Show one allowlist entry
      description: Needs the `viewer` role.
      operationId: get_admin_allowlist_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListEntry'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - allowlist
      summary: Remove one allowlist entry
      description: Needs the `operator` role.
      operationId: delete_admin_allowlist_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - allowlist
      summary: Change one allowlist entry
      description: Needs the `operator` role.
      operationId: patch_admin_allowlist_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                cidr:
                  oneOf:
                  - $ref: '#/components/schemas/Network'
                    description: Stored without its host bits.
                  - type: 'null'
                expires_at:
                  oneOf:
                  - $ref: '#/components/schemas/Timestamp'
                  - type: 'null'
                force:
                  type: boolean
                  description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                ip:
                  oneOf:
                  - $ref: '#/components/schemas/Ip'
                  - type: 'null'
                kind:
                  oneOf:
                  - $ref: '#/components/schemas/EntryKind'
                    description: Follows from the address, and is only checked against it.
                  - type: 'null'
                policy_ids:
                  type:
                  - array
                  - 'null'
                  items:
                    type: integer
                    format: int64
                  description: The policies that it counts for. Every policy, unless given.
                  maxItems: 500
                  minItems: 1
                reason:
                  $ref: '#/components/schemas/Line'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListEntry'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/audit-log:
    get:
      tags:
      - audit-log
      summary: List audit entries, newest first
      description: Needs the `viewer` role.
      operationId: get_admin_audit_log
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: action
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Name'
          - type: 'null'
      - name: actor_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: actor_kind
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/ActorKind'
          - type: 'null'
      - name: from
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Entries at or after this time.
          - type: 'null'
      - name: target_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: target_type
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Name'
          - type: 'null'
      - name: to
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Entries at or before this time.
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/AuditEntry'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/audit-log/export:
    get:
      tags:
      - audit-log
      summary: Export audit entries as CSV
      description: Needs the `viewer` role.
      operationId: get_admin_audit_log_export
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: action
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Name'
          - type: 'null'
      - name: actor_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: actor_kind
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/ActorKind'
          - type: 'null'
      - name: from
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Entries at or after this time.
          - type: 'null'
      - name: target_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: target_type
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Name'
          - type: 'null'
      - name: to
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Entries at or before this time.
          - type: 'null'
      responses:
        '200':
          description: CSV in UTF-8, with a header line.
          content:
            text/csv:
              schema:
                type: string
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/categories:
    get:
      tags:
      - categories
      summary: List categories
      description: Needs the `viewer` role.
      operationId: get_admin_categories
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Category'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - categories
      summary: Create a category
      description: Needs the `admin` role.
      operationId: post_admin_categories
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/CategoryInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Category'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/categories/{id}:
    get:
      tags:
      - categories
      summary: Show a category
      description: Needs the `viewer` role.
      operationId: get_admin_categories_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Category'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - categories
      summary: Remove a category that is not in use
      description: Needs the `admin` role.
      operationId: delete_admin_categories_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - categories
      summary: Change a category; a new decay rebuilds its scores
      description: Needs the `admin` role.
      operationId: patch_admin_categories_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                decay_function:
                  $ref: '#/components/schemas/DecayFunction'
                decay_param:
                  oneOf:
                  - $ref: '#/components/schemas/DecayDays'
                    description: 30 days if linear and 14 if exponential, unless given.
                  - type: 'null'
                description:
                  oneOf:
                  - $ref: '#/components/schemas/Description'
                  - type: 'null'
                is_active:
                  type: boolean
                name:
                  $ref: '#/components/schemas/Name'
                slug:
                  $ref: '#/components/schemas/Slug'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Category'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/categories/{id}/curve:
    get:
      tags:
      - categories
      summary: Points on a category's decay curve
      description: Needs the `viewer` role.
      operationId: get_admin_categories_id_curve
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DecayCurve'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/categories/{id}/removable:
    get:
      tags:
      - categories
      summary: Whether a category can be removed
      description: Needs the `admin` role.
      operationId: get_admin_categories_id_removable
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Removable'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/category-mappings:
    get:
      tags:
      - category-mappings
      summary: List category mappings
      description: Needs the `viewer` role.
      operationId: get_admin_category_mappings
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/CategoryMapping'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - category-mappings
      summary: Map a scenario or a number to a category
      description: Needs the `admin` role.
      operationId: post_admin_category_mappings
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/MappingInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CategoryMapping'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/category-mappings/preview:
    post:
      tags:
      - category-mappings
      summary: What a mapping would move, saving nothing
      description: Needs the `viewer` role.
      operationId: post_admin_category_mappings_preview
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/MappingDraft'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/MappingPreview'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/category-mappings/unmapped:
    get:
      tags:
      - category-mappings
      summary: What has arrived unmapped, or was skipped
      description: Needs the `viewer` role.
      operationId: get_admin_category_mappings_unmapped
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Unmapped'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - category-mappings
      summary: Forget what has arrived, or was skipped
      description: Needs the `admin` role.
      operationId: delete_admin_category_mappings_unmapped
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/category-mappings/{id}:
    get:
      tags:
      - category-mappings
      summary: Show a category mapping
      description: Needs the `viewer` role.
      operationId: get_admin_category_mappings_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CategoryMapping'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - category-mappings
      summary: Remove a category mapping
      description: Needs the `admin` role.
      operationId: delete_admin_category_mappings_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - category-mappings
      summary: Change a category mapping
      description: Needs the `admin` role.
      operationId: patch_admin_category_mappings_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                category:
                  oneOf:
                  - $ref: '#/components/schemas/Slug'
                    description: A slug. Null to ignore what matches.
                  - type: 'null'
                pattern:
                  $ref: '#/components/schemas/Name'
                  description: A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
                protocol:
                  $ref: '#/components/schemas/Protocol'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CategoryMapping'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/config:
    get:
      tags:
      - config
      summary: Show the effective configuration, with secrets masked
      description: Needs the `admin` role.
      operationId: get_admin_config
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/EffectiveConfig'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/configuration:
    get:
      tags:
      - configuration
      summary: Export the configuration as one document
      description: Needs the `admin` role.
      operationId: get_admin_configuration
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: format
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/DocumentFormat'
            description: JSON, unless given.
          - type: 'null'
      - name: include
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: '`manual_blocks`, `allowlist`, or both with a comma between them.'
      responses:
        '200':
          description: The document.
          content:
            application/json:
              schema:
                type: object
                properties:
                  $schema:
                    type: string
                  allowlist:
                    type: array
                    items:
                      type: object
                      description: Takes one of `ip` and `cidr`.
                      required:
                      - reason
                      - ip_or_cidr
                      properties:
                        expires_at:
                          oneOf:
                          - $ref: '#/components/schemas/Timestamp'
                          - type: 'null'
                        force:
                          type: boolean
                          description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                        ip_or_cidr:
                          type: string
                          description: An address or a CIDR.
                          examples:
                          - 198.51.100.0/24
                        policies:
                          type: array
                          items:
                            type: string
                        reason:
                          $ref: '#/components/schemas/Line'
                      additionalProperties: false
                  categories:
                    type: array
                    items:
                      type: object
                      required:
                      - slug
                      - name
                      - decay_function
                      properties:
                        decay_function:
                          $ref: '#/components/schemas/DecayFunction'
                        decay_param:
                          oneOf:
                          - $ref: '#/components/schemas/DecayDays'
                            description: 30 days if linear and 14 if exponential, unless given.
                          - type: 'null'
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        is_active:
                          type: boolean
                        name:
                          $ref: '#/components/schemas/Name'
                        slug:
                          $ref: '#/components/schemas/Slug'
                      additionalProperties: false
                  consumers:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      - policy
                      properties:
                        allow_url_token:
                          type: boolean
                          description: Lets its tokens be sent as `?token=`, where proxies may log them.
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        expand_ranges_up_to:
                          oneOf:
                          - $ref: '#/components/schemas/RangeSize'
                            description: With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
                          - type: 'null'
                        is_active:
                          type: boolean
                        name:
                          $ref: '#/components/schemas/Name'
                        policy:
                          type: string
                        stalled_after_seconds:
                          oneOf:
                          - $ref: '#/components/schemas/StalledAfterSeconds'
                            description: How long it may go without a pull before it is warned of. Null for 15 minutes if it follows, and else a day.
                          - type: 'null'
                      additionalProperties: false
                  feeds:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      - url
                      - kind
                      properties:
                        column:
                          oneOf:
                          - $ref: '#/components/schemas/Name'
                            description: The header or number of the column to read, for a table with several address columns.
                          - type: 'null'
                        headers:
                          type:
                          - object
                          - 'null'
                          description: For a service that wants a key in a header. Replies mask the values, and a masked value stays as it is.
                          additionalProperties:
                            type: string
                          propertyNames:
                            type: string
                        interval_seconds:
                          type: integer
                          format: int32
                          default: 3600
                          maximum: 2592000
                          minimum: 60
                        is_active:
                          type: boolean
                        kind:
                          $ref: '#/components/schemas/FeedKind'
                        name:
                          $ref: '#/components/schemas/Name'
                        policies:
                          type: array
                          items:
                            type: string
                        url:
                          type: string
                          description: http, https, `geoip:country/SE` or `geoip:asn/1221`. It may hold credentials, which replies mask.
                          examples:
                          - https://feeds.example/drop.txt
                      additionalProperties: false
                  manual_blocks:
                    type: array
                    items:
                      type: object
                      description: Takes one of `ip` and `cidr`.
                      required:
                      - reason
                      - ip_or_cidr
                      properties:
                        expires_at:
                          oneOf:
                          - $ref: '#/components/schemas/Timestamp'
                          - type: 'null'
                        force:
                          type: boolean
                          description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                        ip_or_cidr:
                          type: string
                          description: An address or a CIDR.
                          examples:
                          - 198.51.100.0/24
                        policies:
                          type: array
                          items:
                            type: string
                        reason:
                          $ref: '#/components/schemas/Line'
                      additionalProperties: false
                  mappings:
                    type: array
                    items:
                      type: object
                      required:
                      - protocol
                      - pattern
                      properties:
                        category:
                          oneOf:
                          - $ref: '#/components/schemas/Slug'
                            description: A slug. Null to ignore what matches.
                          - type: 'null'
                        ignore:
                          type: boolean
                        pattern:
                          $ref: '#/components/schemas/Name'
                          description: A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
                        protocol:
                          $ref: '#/components/schemas/Protocol'
                      additionalProperties: false
                  policies:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      properties:
                        agreement_days:
                          $ref: '#/components/schemas/AgreementDays'
                          description: 30 unless given. It counts only if `min_reporters` is over 1.
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        feeds:
                          type: array
                          items:
                            type: string
                        honour_bans:
                          type: boolean
                          description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
                        include_manual_blocks:
                          type: boolean
                        ipv6_prefix_length:
                          $ref: '#/components/schemas/Ipv6PrefixLength'
                          description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
                        list_private:
                          type: boolean
                          description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
                        list_public_services:
                          type: boolean
                          description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
                        max_listed_days:
                          oneOf:
                          - $ref: '#/components/schemas/MaxListedDays'
                            description: A score lists an address for at most this long after its last report. Off unless given.
                          - type: 'null'
                        min_reporters:
                          $ref: '#/components/schemas/MinReporters'
                          description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
                        name:
                          $ref: '#/components/schemas/Name'
                        subnet_min_addresses:
                          oneOf:
                          - $ref: '#/components/schemas/SubnetMinAddresses'
                            description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
                          - type: 'null'
                        thresholds:
                          type:
                          - object
                          - 'null'
                          description: By category slug. When given, it replaces all thresholds.
                          additionalProperties:
                            $ref: '#/components/schemas/Threshold'
                          propertyNames:
                            type: string
                      additionalProperties: false
                  reporters:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      properties:
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        hourly_limit:
                          oneOf:
                          - $ref: '#/components/schemas/HourlyLimit'
                            description: Reports past this many in a clock hour are held. Null for no limit.
                          - type: 'null'
                        is_active:
                          type: boolean
                        lookup_policy:
                          type: string
                        name:
                          $ref: '#/components/schemas/Name'
                        trust_weight:
                          $ref: '#/components/schemas/TrustWeight'
                      additionalProperties: false
                  role_mappings:
                    type: array
                    items:
                      type: object
                      required:
                      - group_id
                      - role
                      properties:
                        group_id:
                          $ref: '#/components/schemas/ExternalId'
                        role:
                          $ref: '#/components/schemas/Role'
                      additionalProperties: false
                  webhooks:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      - url
                      properties:
                        events:
                          type:
                          - array
                          - 'null'
                          items:
                            $ref: '#/components/schemas/AlertEvent'
                          description: All, unless given.
                          minItems: 1
                        format:
                          $ref: '#/components/schemas/WebhookFormat'
                        is_active:
                          type: boolean
                        name:
                          $ref: '#/components/schemas/Name'
                        url:
                          type: string
                          description: http or https. Replies mask all but its host, and a masked URL stays as it is.
                          examples:
                          - https://chat.example/hooks/key
                      additionalProperties: false
                additionalProperties: false
            application/yaml:
              schema:
                type: object
                properties:
                  $schema:
                    type: string
                  allowlist:
                    type: array
                    items:
                      type: object
                      description: Takes one of `ip` and `cidr`.
                      required:
                      - reason
                      - ip_or_cidr
                      properties:
                        expires_at:
                          oneOf:
                          - $ref: '#/components/schemas/Timestamp'
                          - type: 'null'
                        force:
                          type: boolean
                          description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                        ip_or_cidr:
                          type: string
                          description: An address or a CIDR.
                          examples:
                          - 198.51.100.0/24
                        policies:
                          type: array
                          items:
                            type: string
                        reason:
                          $ref: '#/components/schemas/Line'
                      additionalProperties: false
                  categories:
                    type: array
                    items:
                      type: object
                      required:
                      - slug
                      - name
                      - decay_function
                      properties:
                        decay_function:
                          $ref: '#/components/schemas/DecayFunction'
                        decay_param:
                          oneOf:
                          - $ref: '#/components/schemas/DecayDays'
                            description: 30 days if linear and 14 if exponential, unless given.
                          - type: 'null'
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        is_active:
                          type: boolean
                        name:
                          $ref: '#/components/schemas/Name'
                        slug:
                          $ref: '#/components/schemas/Slug'
                      additionalProperties: false
                  consumers:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      - policy
                      properties:
                        allow_url_token:
                          type: boolean
                          description: Lets its tokens be sent as `?token=`, where proxies may log them.
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        expand_ranges_up_to:
                          oneOf:
                          - $ref: '#/components/schemas/RangeSize'
                            description: With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
                          - type: 'null'
                        is_active:
                          type: boolean
                        name:
                          $ref: '#/components/schemas/Name'
                        policy:
                          type: string
                        stalled_after_seconds:
                          oneOf:
                          - $ref: '#/components/schemas/StalledAfterSeconds'
                            description: How long it may go without a pull before it is warned of. Null for 15 minutes if it follows, and else a day.
                          - type: 'null'
                      additionalProperties: false
                  feeds:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      - url
                      - kind
                      properties:
                        column:
                          oneOf:
                          - $ref: '#/components/schemas/Name'
                            description: The header or number of the column to read, for a table with several address columns.
                          - type: 'null'
                        headers:
                          type:
                          - object
                          - 'null'
                          description: For a service that wants a key in a header. Replies mask the values, and a masked value stays as it is.
                          additionalProperties:
                            type: string
                          propertyNames:
                            type: string
                        interval_seconds:
                          type: integer
                          format: int32
                          default: 3600
                          maximum: 2592000
                          minimum: 60
                        is_active:
                          type: boolean
                        kind:
                          $ref: '#/components/schemas/FeedKind'
                        name:
                          $ref: '#/components/schemas/Name'
                        policies:
                          type: array
                          items:
                            type: string
                        url:
                          type: string
                          description: http, https, `geoip:country/SE` or `geoip:asn/1221`. It may hold credentials, which replies mask.
                          examples:
                          - https://feeds.example/drop.txt
                      additionalProperties: false
                  manual_blocks:
                    type: array
                    items:
                      type: object
                      description: Takes one of `ip` and `cidr`.
                      required:
                      - reason
                      - ip_or_cidr
                      properties:
                        expires_at:
                          oneOf:
                          - $ref: '#/components/schemas/Timestamp'
                          - type: 'null'
                        force:
                          type: boolean
                          description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                        ip_or_cidr:
                          type: string
                          description: An address or a CIDR.
                          examples:
                          - 198.51.100.0/24
                        policies:
                          type: array
                          items:
                            type: string
                        reason:
                          $ref: '#/components/schemas/Line'
                      additionalProperties: false
                  mappings:
                    type: array
                    items:
                      type: object
                      required:
                      - protocol
                      - pattern
                      properties:
                        category:
                          oneOf:
                          - $ref: '#/components/schemas/Slug'
                            description: A slug. Null to ignore what matches.
                          - type: 'null'
                        ignore:
                          type: boolean
                        pattern:
                          $ref: '#/components/schemas/Name'
                          description: A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
                        protocol:
                          $ref: '#/components/schemas/Protocol'
                      additionalProperties: false
                  policies:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      properties:
                        agreement_days:
                          $ref: '#/components/schemas/AgreementDays'
                          description: 30 unless given. It counts only if `min_reporters` is over 1.
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        feeds:
                          type: array
                          items:
                            type: string
                        honour_bans:
                          type: boolean
                          description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
                        include_manual_blocks:
                          type: boolean
                        ipv6_prefix_length:
                          $ref: '#/components/schemas/Ipv6PrefixLength'
                          description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
                        list_private:
                          type: boolean
                          description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
                        list_public_services:
                          type: boolean
                          description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
                        max_listed_days:
                          oneOf:
                          - $ref: '#/components/schemas/MaxListedDays'
                            description: A score lists an address for at most this long after its last report. Off unless given.
                          - type: 'null'
                        min_reporters:
                          $ref: '#/components/schemas/MinReporters'
                          description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
                        name:
                          $ref: '#/components/schemas/Name'
                        subnet_min_addresses:
                          oneOf:
                          - $ref: '#/components/schemas/SubnetMinAddresses'
                            description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
                          - type: 'null'
                        thresholds:
                          type:
                          - object
                          - 'null'
                          description: By category slug. When given, it replaces all thresholds.
                          additionalProperties:
                            $ref: '#/components/schemas/Threshold'
                          propertyNames:
                            type: string
                      additionalProperties: false
                  reporters:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      properties:
                        description:
                          oneOf:
                          - $ref: '#/components/schemas/Description'
                          - type: 'null'
                        hourly_limit:
                          oneOf:
                          - $ref: '#/components/schemas/HourlyLimit'
                            description: Reports past this many in a clock hour are held. Null for no limit.
                          - type: 'null'
                        is_active:
                          type: boolean
                        lookup_policy:
                          type: string
                        name:
                          $ref: '#/components/schemas/Name'
                        trust_weight:
                          $ref: '#/components/schemas/TrustWeight'
                      additionalProperties: false
                  role_mappings:
                    type: array
                    items:
                      type: object
                      required:
                      - group_id
                      - role
                      properties:
                        group_id:
                          $ref: '#/components/schemas/ExternalId'
                        role:
                          $ref: '#/components/schemas/Role'
                      additionalProperties: false
                  webhooks:
                    type: array
                    items:
                      type: object
                      required:
                      - name
                      - url
                      properties:
                        events:
                          type:
                          - array
                          - 'null'
                          items:
                            $ref: '#/components/schemas/AlertEvent'
                          description: All, unless given.
                          minItems: 1
                        format:
                          $ref: '#/components/schemas/WebhookFormat'
                        is_active:
                          type: boolean
                        name:
                          $ref: '#/components/schemas/Name'
                        url:
                          type: string
                          description: http or https. Replies mask all but its host, and a masked URL stays as it is.
                          examples:
                          - https://chat.example/hooks/key
                      additionalProperties: false
                additionalProperties: false
            application/toml:
              schema:
                type: string
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - configuration
      summary: Apply a configuration, whole or not at all
      description: Needs the `admin` role.
      operationId: put_admin_configuration
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: dry_run
        in: query
        required: false
        schema:
          type: boolean
          description: Changes nothing, and also says what each list would gain and lose.
      - name: format
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/DocumentFormat'
            description: Of the body. JSON, unless given.
          - type: 'null'
      - name: prune
        in: query
        required: false
        schema:
          type: boolean
          description: Removes the records that the document's sections lack. A section that is left out is left alone.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                $schema:
                  type: string
                allowlist:
                  type: array
                  items:
                    type: object
                    description: Takes one of `ip` and `cidr`.
                    required:
                    - reason
                    - ip_or_cidr
                    properties:
                      expires_at:
                        oneOf:
                        - $ref: '#/components/schemas/Timestamp'
                        - type: 'null'
                      force:
                        type: boolean
                        description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                      ip_or_cidr:
                        type: string
                        description: An address or a CIDR.
                        examples:
                        - 198.51.100.0/24
                      policies:
                        type: array
                        items:
                          type: string
                      reason:
                        $ref: '#/components/schemas/Line'
                    additionalProperties: false
                categories:
                  type: array
                  items:
                    type: object
                    required:
                    - slug
                    - name
                    - decay_function
                    properties:
                      decay_function:
                        $ref: '#/components/schemas/DecayFunction'
                      decay_param:
                        oneOf:
                        - $ref: '#/components/schemas/DecayDays'
                          description: 30 days if linear and 14 if exponential, unless given.
                        - type: 'null'
                      description:
                        oneOf:
                        - $ref: '#/components/schemas/Description'
                        - type: 'null'
                      is_active:
                        type: boolean
                      name:
                        $ref: '#/components/schemas/Name'
                      slug:
                        $ref: '#/components/schemas/Slug'
                    additionalProperties: false
                consumers:
                  type: array
                  items:
                    type: object
                    required:
                    - name
                    - policy
                    properties:
                      allow_url_token:
                        type: boolean
                        description: Lets its tokens be sent as `?token=`, where proxies may log them.
                      description:
                        oneOf:
                        - $ref: '#/components/schemas/Description'
                        - type: 'null'
                      expand_ranges_up_to:
                        oneOf:
                        - $ref: '#/components/schemas/RangeSize'
                          description: With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
                        - type: 'null'
                      is_active:
                        type: boolean
                      name:
                        $ref: '#/components/schemas/Name'
                      policy:
                        type: string
                      stalled_after_seconds:
                        oneOf:
                        - $ref: '#/components/schemas/StalledAfterSeconds'
                          description: How long it may go without a pull before it is warned of. Null for 15 minutes if it follows, and else a day.
                        - type: 'null'
                    additionalProperties: false
                feeds:
                  type: array
                  items:
                    type: object
                    required:
                    - name
                    - url
                    - kind
                    properties:
                      column:
                        oneOf:
                        - $ref: '#/components/schemas/Name'
                          description: The header or number of the column to read, for a table with several address columns.
                        - type: 'null'
                      headers:
                        type:
                        - object
                        - 'null'
                        description: For a service that wants a key in a header. Replies mask the values, and a masked value stays as it is.
                        additionalProperties:
                          type: string
                        propertyNames:
                          type: string
                      interval_seconds:
                        type: integer
                        format: int32
                        default: 3600
                        maximum: 2592000
                        minimum: 60
                      is_active:
                        type: boolean
                      kind:
                        $ref: '#/components/schemas/FeedKind'
                      name:
                        $ref: '#/components/schemas/Name'
                      policies:
                        type: array
                        items:
                          type: string
                      url:
                        type: string
                        description: http, https, `geoip:country/SE` or `geoip:asn/1221`. It may hold credentials, which replies mask.
                        examples:
                        - https://feeds.example/drop.txt
                    additionalProperties: false
                manual_blocks:
                  type: array
                  items:
                    type: object
                    description: Takes one of `ip` and `cidr`.
                    required:
                    - reason
                    - ip_or_cidr
                    properties:
                      expires_at:
                        oneOf:
                        - $ref: '#/components/schemas/Timestamp'
                        - type: 'null'
                      force:
                        type: boolean
                        description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                      ip_or_cidr:
                        type: string
                        description: An address or a CIDR.
                        examples:
                        - 198.51.100.0/24
                      policies:
                        type: array
                        items:
                          type: string
                      reason:
                        $ref: '#/components/schemas/Line'
                    additionalProperties: false
                mappings:
                  type: array
                  items:
                    type: object
                    required:
                    - protocol
                    - pattern
                    properties:
                      category:
                        oneOf:
                        - $ref: '#/components/schemas/Slug'
                          description: A slug. Null to ignore what matches.
                        - type: 'null'
                      ignore:
                        type: boolean
                      pattern:
                        $ref: '#/components/schemas/Name'
                        description: A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
                      protocol:
                        $ref: '#/components/schemas/Protocol'
                    additionalProperties: false
                policies:
                  type: array
                  items:
                    type: object
                    required:
                    - name
                    properties:
                      agreement_days:
                        $ref: '#/components/schemas/AgreementDays'
                        description: 30 unless given. It counts only if `min_reporters` is over 1.
                      description:
                        oneOf:
                        - $ref: '#/components/schemas/Description'
                        - type: 'null'
                      feeds:
                        type: array
                        items:
                          type: string
                      honour_bans:
                        type: boolean
                        description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
                      include_manual_blocks:
                        type: boolean
                      ipv6_prefix_length:
                        $ref: '#/components/schemas/Ipv6PrefixLength'
                        description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
                      list_private:
                        type: boolean
                        description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
                      list_public_services:
                        type: boolean
                        description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
                      max_listed_days:
                        oneOf:
                        - $ref: '#/components/schemas/MaxListedDays'
                          description: A score lists an address for at most this long after its last report. Off unless given.
                        - type: 'null'
                      min_reporters:
                        $ref: '#/components/schemas/MinReporters'
                        description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
                      name:
                        $ref: '#/components/schemas/Name'
                      subnet_min_addresses:
                        oneOf:
                        - $ref: '#/components/schemas/SubnetMinAddresses'
                          description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
                        - type: 'null'
                      thresholds:
                        type:
                        - object
                        - 'null'
                        description: By category slug. When given, it replaces all thresholds.
                        additionalProperties:
                          $ref: '#/components/schemas/Threshold'
                        propertyNames:
                          type: string
                    additionalProperties: false
                reporters:
                  type: array
                  items:
                    type: object
                    required:
                    - name
                    properties:
                      description:
                        oneOf:
                        - $ref: '#/components/schemas/Description'
                        - type: 'null'
                      hourly_limit:
                        oneOf:
                        - $ref: '#/components/schemas/HourlyLimit'
                          description: Reports past this many in a clock hour are held. Null for no limit.
                        - type: 'null'
                      is_active:
                        type: boolean
                      lookup_policy:
                        type: string
                      name:
                        $ref: '#/components/schemas/Name'
                      trust_weight:
                        $ref: '#/components/schemas/TrustWeight'
                    additionalProperties: false
                role_mappings:
                  type: array
                  items:
                    type: object
                    required:
                    - group_id
                    - role
                    properties:
                      group_id:
                        $ref: '#/components/schemas/ExternalId'
                      role:
                        $ref: '#/components/schemas/Role'
                    additionalProperties: false
                webhooks:
                  type: array
                  items:
                    type: object
                    required:
                    - name
                    - url
                    properties:
                      events:
                        type:
                        - array
                        - 'null'
                        items:
                          $ref: '#/components/schemas/AlertEvent'
                        description: All, unless given.
                        minItems: 1
                      format:
                        $ref: '#/components/schemas/WebhookFormat'
                      is_active:
                        type: boolean
                      name:
                        $ref: '#/components/schemas/Name'
                      url:
                        type: string
                        description: http or https. Replies mask all but its host, and a masked URL stays as it is.
                        examples:
                        - https://chat.example/hooks/key
                    additionalProperties: false
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ConfigurationResult'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/consumers:
    get:
      tags:
      - consumers
      summary: List consumers
      description: Needs the `operator` role.
      operationId: get_admin_consumers
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Consumer'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - consumers
      summary: Create a consumer
      description: Needs the `admin` role.
      operationId: post_admin_consumers
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ConsumerInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Consumer'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/consumers/{id}:
    get:
      tags:
      - consumers
      summary: Show a consumer
      description: Needs the `operator` role.
      operationId: get_admin_consumers_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Consumer'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - consumers
      summary: Deactivate or remove a consumer
      description: Needs the `admin` role.
      operationId: delete_admin_consumers_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: hard
        in: query
        required: false
        schema:
          type: boolean
          description: Removes the record and its tokens, where otherwise it is only deactivated.
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - consumers
      summary: Change a consumer
      description: Needs the `admin` role.
      operationId: patch_admin_consumers_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                allow_url_token:
                  type: boolean
                  description: Lets its tokens be sent as `?token=`, where proxies may log them.
                description:
                  oneOf:
                  - $ref: '#/components/schemas/Description'
                  - type: 'null'
                expand_ranges_up_to:
                  oneOf:
                  - $ref: '#/components/schemas/RangeSize'
                    description: With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
                  - type: 'null'
                is_active:
                  type: boolean
                name:
                  $ref: '#/components/schemas/Name'
                policy_id:
                  type: integer
                  format: int64
                stalled_after_seconds:
                  oneOf:
                  - $ref: '#/components/schemas/StalledAfterSeconds'
                    description: How long it may go without a pull before it is warned of. Null for 15 minutes if it follows, and else a day.
                  - type: 'null'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Consumer'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/events:
    get:
      tags:
      - events
      summary: Follow reports, changes to lists and audit entries, oldest first
      description: Needs the `viewer` role.
      operationId: get_admin_events
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: kinds
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: Any of `report`, `listed`, `delisted` and `audit`, with commas between them. All, unless given.
      - name: since
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: The last reply's `cursor`. Without it, the stream starts at the oldest event. One that is too old gets a 410.
      - name: wait
        in: query
        required: false
        schema:
          type: integer
          format: int32
          description: How many seconds to wait for an event if there is none yet.
          default: 0
          maximum: 60
          minimum: 0
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Events'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/feeds:
    get:
      tags:
      - feeds
      summary: List feeds
      description: Needs the `admin` role.
      operationId: get_admin_feeds
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Feed'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - feeds
      summary: Create a feed, which the next tick fetches
      description: Needs the `admin` role.
      operationId: post_admin_feeds
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/FeedInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Feed'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/feeds/{id}:
    get:
      tags:
      - feeds
      summary: Show a feed
      description: Needs the `admin` role.
      operationId: get_admin_feeds_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Feed'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - feeds
      summary: Remove a feed that no policy uses
      description: Needs the `admin` role.
      operationId: delete_admin_feeds_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - feeds
      summary: Change a feed
      description: Needs the `admin` role.
      operationId: patch_admin_feeds_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                column:
                  oneOf:
                  - $ref: '#/components/schemas/Name'
                    description: The header or number of the column to read, for a table with several address columns.
                  - type: 'null'
                headers:
                  type:
                  - object
                  - 'null'
                  description: For a service that wants a key in a header. Replies mask the values, and a masked value stays as it is.
                  additionalProperties:
                    type: string
                  propertyNames:
                    type: string
                interval_seconds:
                  type: integer
                  format: int32
                  default: 3600
                  maximum: 2592000
                  minimum: 60
                is_active:
                  type: boolean
                kind:
                  $ref: '#/components/schemas/FeedKind'
                name:
                  $ref: '#/components/schemas/Name'
                policy_ids:
                  type:
                  - array
                  - 'null'
                  items:
                    type: integer
                    format: int64
                  description: The policies that an allow feed counts for. Every policy, unless given.
                  maxItems: 500
                url:
                  type: string
                  description: http, https, `geoip:country/SE` or `geoip:asn/1221`. It may hold credentials, which replies mask.
                  examples:
                  - https://feeds.example/drop.txt
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Feed'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/feeds/{id}/refresh:
    post:
      tags:
      - feeds
      summary: Fetch a feed now; `last_error` tells how it went
      description: Needs the `admin` role.
      operationId: post_admin_feeds_id_refresh
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: force
        in: query
        required: false
        schema:
          type: boolean
          description: Accepts content that has shrunk to under a tenth, or grown to cover far more addresses.
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Feed'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/feeds/{id}/removable:
    get:
      tags:
      - feeds
      summary: Whether a feed can be removed
      description: Needs the `admin` role.
      operationId: get_admin_feeds_id_removable
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Removable'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/feeds/{id}/scorecard:
    get:
      tags:
      - feeds
      summary: How many of your attackers a feed held, and what else it holds
      description: Needs the `admin` role.
      operationId: get_admin_feeds_id_scorecard
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: hours
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/PeriodHours'
            description: How many clock hours to look back, the present one among them.
          - type: 'null'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/FeedScorecard'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/geoip:
    get:
      tags:
      - geoip
      summary: Whose GeoIP data is loaded
      description: Needs the `viewer` role.
      operationId: get_admin_geoip
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/GeoipStatus'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/geoip/preview:
    get:
      tags:
      - geoip
      summary: What a feed of a country or a network would hold
      description: Needs the `admin` role.
      operationId: get_admin_geoip_preview
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: url
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Name'
          description: Such as `geoip:country/SE` or `geoip:asn/1221`.
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AreaPreview'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/hosts:
    get:
      tags:
      - hosts
      summary: List hosts, by name
      description: Needs the `operator` role.
      operationId: get_admin_hosts
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: needs_attention
        in: query
        required: false
        schema:
          type: boolean
          description: Only those that have a problem, or that have not been heard for five minutes.
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Name'
            description: A part of the name.
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Host'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/hosts/{id}:
    get:
      tags:
      - hosts
      summary: Show a host
      description: Needs the `operator` role.
      operationId: get_admin_hosts_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Host'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - hosts
      summary: Remove a host and free its name. Its reports stay
      description: Needs the `admin` role.
      operationId: delete_admin_hosts_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips:
    get:
      tags:
      - ips
      summary: Search scored addresses, highest score first
      description: Needs the `viewer` role.
      operationId: get_admin_ips
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: asn
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          minimum: 0
      - name: category
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Slug'
            description: A category's slug.
          - type: 'null'
      - name: country
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: A two-letter country code.
      - name: min_score
        in: query
        required: false
        schema:
          type:
          - number
          - 'null'
          format: double
          description: Compared as a threshold is, at two decimals.
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: An address, a CIDR, or the start of an address.
          - type: 'null'
      - name: sort
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/SearchOrder'
            description: By score unless given. The others read every match, and an export ignores them.
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/IpSummary'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips/export:
    get:
      tags:
      - ips
      summary: Export a search as CSV
      description: Needs the `viewer` role.
      operationId: get_admin_ips_export
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: asn
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          minimum: 0
      - name: category
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Slug'
            description: A category's slug.
          - type: 'null'
      - name: country
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: A two-letter country code.
      - name: min_score
        in: query
        required: false
        schema:
          type:
          - number
          - 'null'
          format: double
          description: Compared as a threshold is, at two decimals.
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: An address, a CIDR, or the start of an address.
          - type: 'null'
      - name: sort
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/SearchOrder'
            description: By score unless given. The others read every match, and an export ignores them.
          - type: 'null'
      responses:
        '200':
          description: CSV in UTF-8, with a header line.
          content:
            text/csv:
              schema:
                type: string
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips/lookup:
    post:
      tags:
      - ips
      summary: Where each address in a text is listed, why, and since when
      description: Needs the `viewer` role.
      operationId: post_admin_ips_lookup
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/LookupInput'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Lookup'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips/{ip}:
    get:
      tags:
      - ips
      summary: Whether an address is listed, why, and until when
      description: Needs the `viewer` role.
      operationId: get_admin_ips_ip
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: One IPv4 or IPv6 address.
          examples:
          - 203.0.113.42
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/IpDetail'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - ips
      summary: Erase an address for good, and say what is left
      description: Needs the `admin` role.
      operationId: delete_admin_ips_ip
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: One IPv4 or IPv6 address.
          examples:
          - 203.0.113.42
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Erasure'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips/{ip}/export:
    get:
      tags:
      - ips
      summary: Export all that is held on an address, as one file
      description: Needs the `viewer` role.
      operationId: get_admin_ips_ip_export
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: One IPv4 or IPv6 address.
          examples:
          - 203.0.113.42
      responses:
        '200':
          description: The file.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AddressExport'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips/{ip}/history:
    get:
      tags:
      - ips
      summary: List an address's reports, blocks and allowances, newest first
      description: Needs the `viewer` role.
      operationId: get_admin_ips_ip_history
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: One IPv4 or IPv6 address.
          examples:
          - 203.0.113.42
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/HistoryEvent'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips/{ip}/reports:
    get:
      tags:
      - ips
      summary: List an address's reports, newest first
      description: Needs the `viewer` role.
      operationId: get_admin_ips_ip_reports
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: One IPv4 or IPv6 address.
          examples:
          - 203.0.113.42
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Report'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/ips/{ip}/score-series:
    get:
      tags:
      - ips
      summary: An address's scores over time, past and forecast
      description: Needs the `viewer` role.
      operationId: get_admin_ips_ip_score_series
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: One IPv4 or IPv6 address.
          examples:
          - 203.0.113.42
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ScoreSeries'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/jobs/status:
    get:
      tags:
      - jobs
      summary: Each job's last run, its lock, and whether it is overdue
      description: Needs the `viewer` role.
      operationId: get_admin_jobs_status
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JobsStatus'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/jobs/trigger/{name}:
    post:
      tags:
      - jobs
      summary: Run a job now, and wait for it
      description: Needs the `admin` role.
      operationId: post_admin_jobs_trigger_name
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: name
        in: path
        required: true
        schema:
          type: string
          description: A background job. `tick` runs those of the other jobs that are due.
          enum:
          - recompute-scores
          - refresh-feeds
          - refresh-geoip
          - enrich-pending
          - cleanup-audit
          - tick
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JobOptions'
        required: false
      responses:
        '202':
          description: The job has run.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JobReply'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: The job is running already.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JobReply'
        '412':
          description: The job lacks a setting that `error_message` names.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JobReply'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '500':
          description: The job failed. If it could start, the reply also has the fields of a 202.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/join-keys:
    get:
      tags:
      - join-keys
      summary: List join keys
      description: Needs the `admin` role.
      operationId: get_admin_join_keys
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/JoinKey'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - join-keys
      summary: Create a join key, which is shown this once
      description: Needs the `admin` role.
      operationId: post_admin_join_keys
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JoinKeyInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JoinKey'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/join-keys/{id}:
    get:
      tags:
      - join-keys
      summary: Show a join key's record
      description: Needs the `admin` role.
      operationId: get_admin_join_keys_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JoinKey'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - join-keys
      summary: Revoke a join key. Its hosts stay
      description: Needs the `admin` role.
      operationId: delete_admin_join_keys_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/manual-blocks:
    get:
      tags:
      - manual-blocks
      summary: List the entries, newest first, expired ones too
      description: Needs the `viewer` role.
      operationId: get_admin_manual_blocks
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: kind
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/EntryKind'
          - type: 'null'
      - name: policy_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
          description: Only the entries that name this policy.
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: An address or CIDR that entries overlap, the start of their address, or part of their reason.
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/ListEntry'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - manual-blocks
      summary: Create one manual block
      description: Needs the `operator` role.
      operationId: post_admin_manual_blocks
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/EntryInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListEntry'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/manual-blocks/export:
    get:
      tags:
      - manual-blocks
      summary: Export the entries as CSV
      description: Needs the `viewer` role.
      operationId: get_admin_manual_blocks_export
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: kind
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/EntryKind'
          - type: 'null'
      - name: policy_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
          description: Only the entries that name this policy.
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: An address or CIDR that entries overlap, the start of their address, or part of their reason.
          - type: 'null'
      responses:
        '200':
          description: CSV in UTF-8, with a header line.
          content:
            text/csv:
              schema:
                type: string
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/manual-blocks/import:
    post:
      tags:
      - manual-blocks
      summary: Import a file of addresses
      description: Needs the `operator` role.
      operationId: post_admin_manual_blocks_import
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: column
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Name'
            description: |-
              The column, field or named list to read, for a file with several that hold addresses. A column goes by its
              header or number. Commas join several, and `*` stands for all.
          - type: 'null'
      - name: dry_run
        in: query
        required: false
        schema:
          type: boolean
          description: Gives the same answer, and stores nothing.
      - name: expires_at
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: For lines that give none.
          - type: 'null'
      - name: force
        in: query
        required: false
        schema:
          type: boolean
          description: Also takes blocks of private space and, from an admin, entries wider than /8 (IPv4) or /16 (IPv6).
      - name: policy_ids
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: The policies that its entries count for, such as `1,4`. Every policy, unless given.
      - name: reason
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: For lines that give none.
          - type: 'null'
      requestBody:
        content:
          text/plain:
            schema:
              type: string
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ImportResult'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/manual-blocks/imports/{id}:
    delete:
      tags:
      - manual-blocks
      summary: Undo an import, but for what was changed since
      description: Needs the `operator` role.
      operationId: delete_admin_manual_blocks_imports_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/manual-blocks/{id}:
    get:
      tags:
      - manual-blocks
      summary: Show one manual block
      description: Needs the `viewer` role.
      operationId: get_admin_manual_blocks_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListEntry'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - manual-blocks
      summary: Remove one manual block
      description: Needs the `operator` role.
      operationId: delete_admin_manual_blocks_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - manual-blocks
      summary: Change one manual block
      description: Needs the `operator` role.
      operationId: patch_admin_manual_blocks_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                cidr:
                  oneOf:
                  - $ref: '#/components/schemas/Network'
                    description: Stored without its host bits.
                  - type: 'null'
                expires_at:
                  oneOf:
                  - $ref: '#/components/schemas/Timestamp'
                  - type: 'null'
                force:
                  type: boolean
                  description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
                ip:
                  oneOf:
                  - $ref: '#/components/schemas/Ip'
                  - type: 'null'
                kind:
                  oneOf:
                  - $ref: '#/components/schemas/EntryKind'
                    description: Follows from the address, and is only checked against it.
                  - type: 'null'
                policy_ids:
                  type:
                  - array
                  - 'null'
                  items:
                    type: integer
                    format: int64
                  description: The policies that it counts for. Every policy, unless given.
                  maxItems: 500
                  minItems: 1
                reason:
                  $ref: '#/components/schemas/Line'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListEntry'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/me:
    get:
      tags:
      - me
      summary: Who is calling
      description: Needs the `viewer` role.
      operationId: get_admin_me
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Me'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/oidc-role-mappings:
    get:
      tags:
      - oidc-role-mappings
      summary: List role mappings
      description: Needs the `admin` role.
      operationId: get_admin_oidc_role_mappings
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/RoleMapping'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - oidc-role-mappings
      summary: Map a group to a role
      description: Needs the `admin` role.
      operationId: post_admin_oidc_role_mappings
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/RoleMappingInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RoleMapping'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/oidc-role-mappings/{id}:
    get:
      tags:
      - oidc-role-mappings
      summary: Show a role mapping
      description: Needs the `admin` role.
      operationId: get_admin_oidc_role_mappings_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RoleMapping'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - oidc-role-mappings
      summary: Remove a role mapping
      description: Needs the `admin` role.
      operationId: delete_admin_oidc_role_mappings_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - oidc-role-mappings
      summary: Change a role mapping
      description: Needs the `admin` role.
      operationId: patch_admin_oidc_role_mappings_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                group_id:
                  $ref: '#/components/schemas/ExternalId'
                role:
                  $ref: '#/components/schemas/Role'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RoleMapping'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies:
    get:
      tags:
      - policies
      summary: List policies
      description: Needs the `viewer` role.
      operationId: get_admin_policies
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Policy'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - policies
      summary: Create a policy
      description: Needs the `admin` role.
      operationId: post_admin_policies
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/PolicyInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Policy'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/preview:
    post:
      tags:
      - policies
      summary: What a new policy would list, saving nothing
      description: Needs the `viewer` role.
      operationId: post_admin_policies_preview
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                agreement_days:
                  $ref: '#/components/schemas/AgreementDays'
                  description: 30 unless given. It counts only if `min_reporters` is over 1.
                description:
                  oneOf:
                  - $ref: '#/components/schemas/Description'
                  - type: 'null'
                feed_ids:
                  type:
                  - array
                  - 'null'
                  items:
                    type: integer
                    format: int64
                  description: Block feeds. When given, it replaces all of them.
                honour_bans:
                  type: boolean
                  description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
                include_manual_blocks:
                  type: boolean
                ipv6_prefix_length:
                  $ref: '#/components/schemas/Ipv6PrefixLength'
                  description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
                list_private:
                  type: boolean
                  description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
                list_public_services:
                  type: boolean
                  description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
                max_listed_days:
                  oneOf:
                  - $ref: '#/components/schemas/MaxListedDays'
                    description: A score lists an address for at most this long after its last report. Off unless given.
                  - type: 'null'
                min_reporters:
                  $ref: '#/components/schemas/MinReporters'
                  description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
                name:
                  $ref: '#/components/schemas/Name'
                subnet_min_addresses:
                  oneOf:
                  - $ref: '#/components/schemas/SubnetMinAddresses'
                    description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
                  - type: 'null'
                thresholds:
                  type:
                  - object
                  - 'null'
                  description: By category slug. When given, it replaces all thresholds.
                  additionalProperties:
                    $ref: '#/components/schemas/Threshold'
                  propertyNames:
                    type: string
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DraftPreview'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}:
    get:
      tags:
      - policies
      summary: Show a policy
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Policy'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - policies
      summary: Remove a policy that no consumer uses
      description: Needs the `admin` role.
      operationId: delete_admin_policies_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - policies
      summary: Change a policy
      description: Needs the `admin` role.
      operationId: patch_admin_policies_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                agreement_days:
                  $ref: '#/components/schemas/AgreementDays'
                  description: 30 unless given. It counts only if `min_reporters` is over 1.
                description:
                  oneOf:
                  - $ref: '#/components/schemas/Description'
                  - type: 'null'
                feed_ids:
                  type:
                  - array
                  - 'null'
                  items:
                    type: integer
                    format: int64
                  description: Block feeds. When given, it replaces all of them.
                honour_bans:
                  type: boolean
                  description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
                include_manual_blocks:
                  type: boolean
                ipv6_prefix_length:
                  $ref: '#/components/schemas/Ipv6PrefixLength'
                  description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
                list_private:
                  type: boolean
                  description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
                list_public_services:
                  type: boolean
                  description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
                max_listed_days:
                  oneOf:
                  - $ref: '#/components/schemas/MaxListedDays'
                    description: A score lists an address for at most this long after its last report. Off unless given.
                  - type: 'null'
                min_reporters:
                  $ref: '#/components/schemas/MinReporters'
                  description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
                name:
                  $ref: '#/components/schemas/Name'
                subnet_min_addresses:
                  oneOf:
                  - $ref: '#/components/schemas/SubnetMinAddresses'
                    description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
                  - type: 'null'
                thresholds:
                  type:
                  - object
                  - 'null'
                  description: By category slug. When given, it replaces all thresholds.
                  additionalProperties:
                    $ref: '#/components/schemas/Threshold'
                  propertyNames:
                    type: string
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Policy'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/backtest:
    post:
      tags:
      - policies
      summary: Run a policy or a draft over past reports, saving nothing
      description: Needs the `viewer` role.
      operationId: post_admin_policies_id_backtest
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                agreement_days:
                  $ref: '#/components/schemas/AgreementDays'
                  description: 30 unless given. It counts only if `min_reporters` is over 1.
                days:
                  oneOf:
                  - $ref: '#/components/schemas/BacktestDays'
                    description: How far back the test reaches. 30 unless given.
                  - type: 'null'
                description:
                  oneOf:
                  - $ref: '#/components/schemas/Description'
                  - type: 'null'
                feed_ids:
                  type:
                  - array
                  - 'null'
                  items:
                    type: integer
                    format: int64
                  description: Block feeds. When given, it replaces all of them.
                honour_bans:
                  type: boolean
                  description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
                include_manual_blocks:
                  type: boolean
                ipv6_prefix_length:
                  $ref: '#/components/schemas/Ipv6PrefixLength'
                  description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
                known_good:
                  type:
                  - string
                  - 'null'
                  description: Any text with addresses that should never be blocked, such as a log of successful logins. Those that hosts have told of are added.
                limit:
                  oneOf:
                  - $ref: '#/components/schemas/BacktestLimit'
                    description: As in a pull.
                  - type: 'null'
                list_private:
                  type: boolean
                  description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
                list_public_services:
                  type: boolean
                  description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
                max_listed_days:
                  oneOf:
                  - $ref: '#/components/schemas/MaxListedDays'
                    description: A score lists an address for at most this long after its last report. Off unless given.
                  - type: 'null'
                min_reporters:
                  $ref: '#/components/schemas/MinReporters'
                  description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
                name:
                  $ref: '#/components/schemas/Name'
                subnet_min_addresses:
                  oneOf:
                  - $ref: '#/components/schemas/SubnetMinAddresses'
                    description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
                  - type: 'null'
                thresholds:
                  type:
                  - object
                  - 'null'
                  description: By category slug. When given, it replaces all thresholds.
                  additionalProperties:
                    $ref: '#/components/schemas/Threshold'
                  propertyNames:
                    type: string
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Backtest'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/changes:
    get:
      tags:
      - policies
      summary: List what entered and left a policy's list, newest first
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id_changes
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: cause
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/ChangeCause'
          - type: 'null'
      - name: from
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
      - name: ip
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: An address or a range. Entries that cover it are found, and so are those inside it.
          - type: 'null'
      - name: to
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/ListChange'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/changes/sources:
    get:
      tags:
      - policies
      summary: What a period's changes to a list came of
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id_changes_sources
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: from
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: A day before `to`, unless given.
          - type: 'null'
      - name: to
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Now, unless given.
          - type: 'null'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ChangeSources'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/consumers:
    get:
      tags:
      - policies
      summary: How far behind each of a policy's consumers is
      description: Needs the `operator` role.
      operationId: get_admin_policies_id_consumers
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ConsumerLags'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/copy:
    post:
      tags:
      - policies
      summary: Create a policy with the rules of another
      description: Needs the `admin` role.
      operationId: post_admin_policies_id_copy
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/CopyInput'
        required: false
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Policy'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/entries:
    get:
      tags:
      - policies
      summary: Page through a policy's list, in the order of its addresses
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id_entries
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: q
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: An address or a CIDR that entries overlap, or the start of their address.
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/ListedEntry'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/listed:
    get:
      tags:
      - policies
      summary: Whether a policy listed an address at a given time
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id_listed
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: at
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Now, unless given.
          - type: 'null'
      - name: ip
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Ip'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/PastListing'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/preview:
    get:
      tags:
      - policies
      summary: Count and sample what a policy lists now
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id_preview
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Preview'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - policies
      summary: Compare a draft with the saved policy, saving nothing
      description: Needs the `viewer` role.
      operationId: post_admin_policies_id_preview
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                agreement_days:
                  $ref: '#/components/schemas/AgreementDays'
                  description: 30 unless given. It counts only if `min_reporters` is over 1.
                description:
                  oneOf:
                  - $ref: '#/components/schemas/Description'
                  - type: 'null'
                feed_ids:
                  type:
                  - array
                  - 'null'
                  items:
                    type: integer
                    format: int64
                  description: Block feeds. When given, it replaces all of them.
                honour_bans:
                  type: boolean
                  description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
                include_manual_blocks:
                  type: boolean
                ipv6_prefix_length:
                  $ref: '#/components/schemas/Ipv6PrefixLength'
                  description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
                list_private:
                  type: boolean
                  description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
                list_public_services:
                  type: boolean
                  description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
                max_listed_days:
                  oneOf:
                  - $ref: '#/components/schemas/MaxListedDays'
                    description: A score lists an address for at most this long after its last report. Off unless given.
                  - type: 'null'
                min_reporters:
                  $ref: '#/components/schemas/MinReporters'
                  description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
                name:
                  $ref: '#/components/schemas/Name'
                subnet_min_addresses:
                  oneOf:
                  - $ref: '#/components/schemas/SubnetMinAddresses'
                    description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
                  - type: 'null'
                thresholds:
                  type:
                  - object
                  - 'null'
                  description: By category slug. When given, it replaces all thresholds.
                  additionalProperties:
                    $ref: '#/components/schemas/Threshold'
                  propertyNames:
                    type: string
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DraftPreview'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/removable:
    get:
      tags:
      - policies
      summary: Whether a policy can be removed
      description: Needs the `admin` role.
      operationId: get_admin_policies_id_removable
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Removable'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/sizes:
    get:
      tags:
      - policies
      summary: The length of a policy's list over time
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id_sizes
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: from
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: A day before `to`, unless given.
          - type: 'null'
      - name: points
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 97
          maximum: 500
          minimum: 2
      - name: to
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Now, unless an earlier time is given.
          - type: 'null'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ListSizes'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/policies/{id}/thresholds:
    get:
      tags:
      - policies
      summary: Show a policy's thresholds
      description: Needs the `viewer` role.
      operationId: get_admin_policies_id_thresholds
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Thresholds'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - policies
      summary: Replace a policy's thresholds
      description: Needs the `admin` role.
      operationId: post_admin_policies_id_thresholds
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ThresholdsInput'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Thresholds'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - policies
      summary: Clear a policy's thresholds
      description: Needs the `admin` role.
      operationId: delete_admin_policies_id_thresholds
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - policies
      summary: Change some of a policy's thresholds
      description: Needs the `admin` role.
      operationId: patch_admin_policies_id_thresholds
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ThresholdsInput'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Thresholds'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reporters:
    get:
      tags:
      - reporters
      summary: List reporters
      description: Needs the `operator` role.
      operationId: get_admin_reporters
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Reporter'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - reporters
      summary: Create a reporter
      description: Needs the `admin` role.
      operationId: post_admin_reporters
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ReporterInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Reporter'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reporters/{id}:
    get:
      tags:
      - reporters
      summary: Show a reporter
      description: Needs the `operator` role.
      operationId: get_admin_reporters_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Reporter'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - reporters
      summary: Deactivate or remove a reporter
      description: Needs the `admin` role.
      operationId: delete_admin_reporters_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: hard
        in: query
        required: false
        schema:
          type: boolean
          description: Removes the record and its tokens, where otherwise it is only deactivated.
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - reporters
      summary: Change a reporter
      description: Needs the `admin` role.
      operationId: patch_admin_reporters_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                description:
                  oneOf:
                  - $ref: '#/components/schemas/Description'
                  - type: 'null'
                hourly_limit:
                  oneOf:
                  - $ref: '#/components/schemas/HourlyLimit'
                    description: Reports past this many in a clock hour are held. Null for no limit.
                  - type: 'null'
                is_active:
                  type: boolean
                lookup_policy_id:
                  type:
                  - integer
                  - 'null'
                  format: int64
                  description: The policy by which it may look addresses up with AbuseIPDB's protocol. Null for no lookups.
                name:
                  $ref: '#/components/schemas/Name'
                trust_weight:
                  $ref: '#/components/schemas/TrustWeight'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Reporter'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reporters/{id}/activity:
    get:
      tags:
      - reporters
      summary: Count a reporter's reports by the hour
      description: Needs the `operator` role.
      operationId: get_admin_reporters_id_activity
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ReporterActivity'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reporters/{id}/held:
    get:
      tags:
      - reporters
      summary: Count a reporter's held reports, and suggest a limit
      description: Needs the `operator` role.
      operationId: get_admin_reporters_id_held
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/HeldReports'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reporters/{id}/held/discard:
    post:
      tags:
      - reporters
      summary: Drop a reporter's held reports
      description: Needs the `operator` role.
      operationId: post_admin_reporters_id_held_discard
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Decided'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reporters/{id}/held/release:
    post:
      tags:
      - reporters
      summary: Make a reporter's held reports count
      description: Needs the `operator` role.
      operationId: post_admin_reporters_id_held_release
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Decided'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reporters/{id}/removable:
    get:
      tags:
      - reporters
      summary: Whether a reporter can be removed
      description: Needs the `admin` role.
      operationId: get_admin_reporters_id_removable
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Removable'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reports:
    get:
      tags:
      - reports
      summary: List reports, newest first
      description: Needs the `viewer` role.
      operationId: get_admin_reports
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: category
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Slug'
          - type: 'null'
      - name: from
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Of `received_at`.
          - type: 'null'
      - name: ip
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: An address or a range.
          - type: 'null'
      - name: reporter_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: retraction_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: state
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/ReportState'
          - type: 'null'
      - name: to
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Report'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/reports/export:
    get:
      tags:
      - reports
      summary: Export reports as CSV
      description: Needs the `viewer` role.
      operationId: get_admin_reports_export
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: category
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Slug'
          - type: 'null'
      - name: from
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Of `received_at`.
          - type: 'null'
      - name: ip
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: An address or a range.
          - type: 'null'
      - name: reporter_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: retraction_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: state
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/ReportState'
          - type: 'null'
      - name: to
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
      responses:
        '200':
          description: CSV in UTF-8, with a header line.
          content:
            text/csv:
              schema:
                type: string
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/retractions:
    get:
      tags:
      - retractions
      summary: List retractions, newest first
      description: Needs the `viewer` role.
      operationId: get_admin_retractions
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Retraction'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - retractions
      summary: Make reports count for nothing, until they are restored
      description: Needs the `operator` role.
      operationId: post_admin_retractions
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/RetractionInput'
        required: true
      responses:
        '200':
          description: What a dry run found.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RetractionResult'
        '201':
          description: Retracted.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RetractionResult'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/retractions/{id}:
    get:
      tags:
      - retractions
      summary: Show a retraction
      description: Needs the `viewer` role.
      operationId: get_admin_retractions_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Retraction'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - retractions
      summary: Restore the reports of a retraction
      description: Needs the `operator` role.
      operationId: delete_admin_retractions_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/stats/dashboard:
    get:
      tags:
      - stats
      summary: All that the dashboard shows
      description: Needs the `viewer` role.
      operationId: get_admin_stats_dashboard
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: hours
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/PeriodHours'
            description: How many clock hours to look back, the present one among them.
          - type: 'null'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Dashboard'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/tokens:
    get:
      tags:
      - tokens
      summary: List tokens
      description: Needs the `admin` role.
      operationId: get_admin_tokens
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      - name: consumer_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      - name: kind
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/TokenKind'
          - type: 'null'
      - name: reporter_id
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int64
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Token'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - tokens
      summary: Create a token, which is shown this once
      description: Needs the `admin` role.
      operationId: post_admin_tokens
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/TokenInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Token'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/tokens/{id}:
    get:
      tags:
      - tokens
      summary: Show a token's record
      description: Needs the `admin` role.
      operationId: get_admin_tokens_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Token'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - tokens
      summary: Revoke a token
      description: Needs the `admin` role.
      operationId: delete_admin_tokens_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - tokens
      summary: Change a token's label
      description: Needs the `admin` role.
      operationId: patch_admin_tokens_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                label:
                  oneOf:
                  - $ref: '#/components/schemas/Name'
                  - type: 'null'
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Token'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/users:
    get:
      tags:
      - users
      summary: List users
      description: Needs the `admin` role.
      operationId: get_admin_users
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/User'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - users
      summary: Create a user ahead of their first sign-in
      description: Needs the `admin` role.
      operationId: post_admin_users
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/UserInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/User'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/users/{id}:
    get:
      tags:
      - users
      summary: Show a user
      description: Needs the `admin` role.
      operationId: get_admin_users_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/User'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - users
      summary: Remove a user; their audit entries stay
      description: Needs the `admin` role.
      operationId: delete_admin_users_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - users
      summary: Change a user
      description: Needs the `admin` role.
      operationId: patch_admin_users_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                display_name:
                  $ref: '#/components/schemas/Name'
                email:
                  oneOf:
                  - $ref: '#/components/schemas/Line'
                  - type: 'null'
                is_active:
                  type: boolean
                role_override:
                  oneOf:
                  - $ref: '#/components/schemas/Role'
                    description: Wins over the role that the user's groups give.
                  - type: 'null'
                subject:
                  $ref: '#/components/schemas/ExternalId'
                  description: The identity provider's `sub`.
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/User'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/webhooks:
    get:
      tags:
      - webhooks
      summary: List webhooks
      description: Needs the `admin` role.
      operationId: get_admin_webhooks
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Webhook'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    post:
      tags:
      - webhooks
      summary: Create a webhook, whose secret is shown this once
      description: Needs the `admin` role.
      operationId: post_admin_webhooks
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/WebhookInput'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Webhook'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/webhooks/{id}:
    get:
      tags:
      - webhooks
      summary: Show a webhook
      description: Needs the `admin` role.
      operationId: get_admin_webhooks_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Webhook'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    delete:
      tags:
      - webhooks
      summary: Remove a webhook, with its deliveries
      description: Needs the `admin` role.
      operationId: delete_admin_webhooks_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: Done.
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
    patch:
      tags:
      - webhooks
      summary: Change a webhook
      description: Needs the `admin` role.
      operationId: patch_admin_webhooks_id
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: If-Match
        in: header
        description: The record's `ETag`, to change it only if nobody else has since.
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Only the fields to change. `null` clears one.
              properties:
                events:
                  type:
                  - array
                  - 'null'
                  items:
                    $ref: '#/components/schemas/AlertEvent'
                  description: All, unless given.
                  minItems: 1
                format:
                  $ref: '#/components/schemas/WebhookFormat'
                is_active:
                  type: boolean
                name:
                  $ref: '#/components/schemas/Name'
                url:
                  type: string
                  description: http or https. Replies mask all but its host, and a masked URL stays as it is.
                  examples:
                  - https://chat.example/hooks/key
              additionalProperties: false
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Webhook'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '412':
          description: The record has changed since it had that `ETag`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/webhooks/{id}/deliveries:
    get:
      tags:
      - webhooks
      summary: List a webhook's deliveries, newest first
      description: Needs the `admin` role.
      operationId: get_admin_webhooks_id_deliveries
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      - name: cursor
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the page before. Only lists that grow without bound give one.
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: page_size
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 500
          minimum: 1
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema:
                type: object
                required:
                - items
                - pagination
                properties:
                  items:
                    type: array
                    items:
                      $ref: '#/components/schemas/Delivery'
                  pagination:
                    $ref: '#/components/schemas/Pagination'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/admin/webhooks/{id}/test:
    post:
      tags:
      - webhooks
      summary: Send a test; `status` tells how its first attempt went
      description: Needs the `admin` role.
      operationId: post_admin_webhooks_id_test
      parameters:
      - name: X-Acting-User-Id
        in: header
        description: The user that the service token acts as.
        required: false
        schema:
          type: string
      - name: id
        in: path
        required: true
        schema:
          type: integer
          format: int64
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Delivery'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A duplicate, or a record in use.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - adminToken: []
      - serviceToken: []
  /api/v1/blocklist:
    get:
      tags:
      - public
      summary: Pull the list of the consumer's policy
      operationId: get_blocklist
      parameters:
      - name: aggregate
        in: query
        required: false
        schema:
          type: boolean
          description: Merges neighbours into the fewest CIDRs that cover the same addresses.
      - name: comment
        in: query
        required: false
        schema:
          type: boolean
          description: Puts one fixed `#` line on top, so that an empty list is not an empty body.
      - name: family
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Family'
            description: Only this family.
          - type: 'null'
      - name: format
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/Format'
      - name: limit
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          description: 'At most this many entries: manual blocks first, then by score, then feeds.'
          minimum: 1
      - name: set_name
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/SetName'
      - name: If-None-Match
        in: header
        description: The `ETag` of the list that the caller has.
        required: false
        schema:
          type: string
      - name: If-Modified-Since
        in: header
        description: Its `Last-Modified`. It counts only without `If-None-Match`.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The whole list, with `ETag`, `Last-Modified`, `X-Blocklist-Cursor`, `X-Blocklist-Generated-At`, `X-Blocklist-Entries`, `X-Blocklist-Policy` and, under a `limit`, `X-Blocklist-Truncated`.
          content:
            text/plain:
              schema:
                type: string
            application/json:
              schema:
                type: array
                items:
                  $ref: '#/components/schemas/BlocklistEntry'
        '304':
          description: The list is the one that the caller has.
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - consumerToken: []
      - consumerBasic: []
      - consumerUrl: []
  /api/v1/blocklist/changes:
    get:
      tags:
      - public
      summary: 'Follow the list: what has changed since a cursor'
      operationId: get_blocklist_changes
      parameters:
      - name: family
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Family'
            description: Only this family.
          - type: 'null'
      - name: first_hand
        in: query
        required: false
        schema:
          type: boolean
          description: Leaves out what the policy has only from its feeds. Another IRDB asks so.
      - name: since
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: From the last reply, or from a pull's `X-Blocklist-Cursor`.
      - name: wait
        in: query
        required: false
        schema:
          type: integer
          format: int32
          description: How many seconds to wait for a change if there is none yet.
          default: 0
          maximum: 60
          minimum: 0
      responses:
        '200':
          description: The changes, none if the wait is over, or the whole list.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BlocklistChanges'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - consumerToken: []
      - consumerBasic: []
      - consumerUrl: []
  /api/v1/check:
    get:
      tags:
      - public
      summary: Ask whether one address is listed
      operationId: get_check
      parameters:
      - name: ip
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Ip'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Check'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - consumerToken: []
      - consumerBasic: []
      - consumerUrl: []
  /api/v1/forward-auth:
    get:
      tags:
      - public
      summary: Let a proxy ask about its visitor
      operationId: get_forward_auth
      parameters:
      - name: X-Forwarded-For
        in: header
        description: Its last address is the visitor's.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: The visitor is not listed.
        '403':
          description: The visitor is listed. Nothing else gives this status.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '503':
          description: Any failure, a bad token too.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - consumerToken: []
      - consumerBasic: []
      - consumerUrl: []
  /api/v1/forward-auth/x-real-ip:
    get:
      tags:
      - public
      summary: The same, with the visitor in X-Real-Ip
      operationId: get_forward_auth_x_real_ip
      parameters:
      - name: X-Real-Ip
        in: header
        description: The visitor's address. The asking proxy must replace what the visitor sent.
        required: false
        schema:
          type: string
      responses:
        '204':
          description: The visitor is not listed.
        '403':
          description: The visitor is listed. Nothing else gives this status.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '503':
          description: Any failure, a bad token too.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - consumerToken: []
      - consumerBasic: []
      - consumerUrl: []
  /api/v1/forward-auth/{ip}:
    get:
      tags:
      - public
      summary: The same, with the visitor in the path
      operationId: get_forward_auth_ip
      parameters:
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: One IPv4 or IPv6 address.
          examples:
          - 203.0.113.42
      responses:
        '204':
          description: The visitor is not listed.
        '403':
          description: The visitor is listed. Nothing else gives this status.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '404':
          description: There is no such record.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '503':
          description: Any failure, a bad token too.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - consumerToken: []
      - consumerBasic: []
      - consumerUrl: []
  /api/v1/host-status:
    post:
      tags:
      - public
      summary: Tell how a host that has joined is doing
      operationId: post_host_status
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/HostStatus'
        required: true
      responses:
        '204':
          description: Done.
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - reporterToken: []
  /api/v1/join:
    post:
      tags:
      - public
      summary: Make a host's reporter and consumer, and get their tokens
      operationId: post_join
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JoinRequest'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Joined'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The key is revoked or used up.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '409':
          description: A reporter or a consumer has that name.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - joinKey: []
  /api/v1/known-good:
    post:
      tags:
      - public
      summary: Tell of successful logins, which make addresses known-good
      operationId: post_known_good
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Logins'
        required: true
      responses:
        '204':
          description: Done.
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - reporterToken: []
  /api/v1/report:
    post:
      tags:
      - public
      summary: Report an address
      operationId: post_report
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ReportInput'
        required: true
      responses:
        '202':
          description: Committed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Receipt'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - reporterToken: []
  /api/v1/report/batch:
    post:
      tags:
      - public
      summary: Report up to 10,000 addresses
      operationId: post_report_batch
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/BatchInput'
        required: true
      responses:
        '202':
          description: Committed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/BatchReceipt'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - reporterToken: []
  /api/v1/retractions:
    post:
      tags:
      - public
      summary: Retract the caller's own reports of an address
      operationId: post_retractions
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/OwnRetraction'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RetractionResult'
        '400':
          description: Bad input. `details` names the field and the cause.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '401':
          description: The token is missing, unknown, expired or of the wrong kind.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '403':
          description: The token is revoked, its owner is inactive, or the role is too low.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '413':
          description: The body is too large.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        '429':
          description: The token's rate limit is used up until `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security:
      - reporterToken: []
  /api/v2/blacklist:
    get:
      tags:
      - abuseipdb
      summary: The list of the caller's policy
      operationId: get_api_v2_blacklist
      parameters:
      - name: confidenceMinimum
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 100
          maximum: 100
          minimum: 25
      - name: exceptCountries
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
      - name: ipVersion
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Family'
          - type: 'null'
      - name: limit
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 10000
          minimum: 1
      - name: onlyCountries
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: Two-letter codes, with commas between.
      - name: plaintext
        in: query
        required: false
        schema:
          type:
          - boolean
          - 'null'
      responses:
        '200':
          description: The list. `X-Blocklist-Truncated` says how many rows `limit` left out.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Blacklist'
            text/plain:
              schema:
                type: string
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AbuseipdbRefusal'
      security:
      - abuseipdbKey: []
  /api/v2/bulk-report:
    post:
      tags:
      - abuseipdb
      summary: Report the rows of a CSV file
      operationId: post_api_v2_bulk_report
      requestBody:
        content:
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/BulkForm'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                type: object
                required:
                - data
                properties:
                  data:
                    $ref: '#/components/schemas/BulkReceipt'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AbuseipdbRefusal'
      security:
      - abuseipdbKey: []
  /api/v2/check:
    get:
      tags:
      - abuseipdb
      summary: An address's confidence, by the caller's policy
      operationId: get_api_v2_check
      parameters:
      - name: ipAddress
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Ip'
      - name: maxAgeInDays
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 30
          maximum: 365
          minimum: 1
      - name: verbose
        in: query
        required: false
        schema:
          type:
          - boolean
          - 'null'
          description: Adds the newest 1,000 reports.
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                type: object
                required:
                - data
                properties:
                  data:
                    $ref: '#/components/schemas/CheckedAddress'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AbuseipdbRefusal'
      security:
      - abuseipdbKey: []
  /api/v2/check-block:
    get:
      tags:
      - abuseipdb
      summary: The reported addresses of a subnet
      operationId: get_api_v2_check_block
      parameters:
      - name: maxAgeInDays
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 30
          maximum: 365
          minimum: 1
      - name: network
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Network'
          description: At most a /16, or a /48 of IPv6.
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                type: object
                required:
                - data
                properties:
                  data:
                    $ref: '#/components/schemas/CheckedBlock'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AbuseipdbRefusal'
      security:
      - abuseipdbKey: []
  /api/v2/clear-address:
    delete:
      tags:
      - abuseipdb
      summary: Retract the caller's own reports of an address
      operationId: delete_api_v2_clear_address
      parameters:
      - name: ipAddress
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Ip'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                type: object
                required:
                - data
                properties:
                  data:
                    $ref: '#/components/schemas/ClearedAddress'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AbuseipdbRefusal'
      security:
      - abuseipdbKey: []
  /api/v2/report:
    post:
      tags:
      - abuseipdb
      summary: Report an address
      operationId: post_api_v2_report
      parameters:
      - name: categories
        in: query
        required: true
        schema:
          type: string
          description: Numbers, with commas between.
          examples:
          - 18,22
      - name: comment
        in: query
        required: false
        schema:
          type:
          - string
          - 'null'
          description: Cut to 1,024 characters.
      - name: ip
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Ip'
      - name: timestamp
        in: query
        required: false
        schema:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When it happened. A reporter's reports of one address within 15 minutes count once in each category.
          - type: 'null'
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                type: object
                required:
                - data
                properties:
                  data:
                    $ref: '#/components/schemas/ReportedAddress'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AbuseipdbRefusal'
      security:
      - abuseipdbKey: []
  /api/v2/reports:
    get:
      tags:
      - abuseipdb
      summary: An address's reports, newest first
      operationId: get_api_v2_reports
      parameters:
      - name: ipAddress
        in: query
        required: true
        schema:
          $ref: '#/components/schemas/Ip'
      - name: maxAgeInDays
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 30
          maximum: 365
          minimum: 1
      - name: page
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 1
          minimum: 1
      - name: perPage
        in: query
        required: false
        schema:
          type:
          - integer
          - 'null'
          format: int32
          default: 25
          maximum: 100
          minimum: 1
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                type: object
                required:
                - data
                properties:
                  data:
                    $ref: '#/components/schemas/ReportsPage'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AbuseipdbRefusal'
      security:
      - abuseipdbKey: []
  /health:
    get:
      tags:
      - crowdsec
      summary: Whether the service runs
      operationId: get_health
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Up'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security: []
  /healthz:
    get:
      tags:
      - public
      summary: Whether the service and its database are up
      operationId: get_healthz
      responses:
        '200':
          description: Lists can be served.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        '503':
          description: The database is unreachable, or lists cannot be served.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        default:
          description: A failure. A 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ErrorBody'
      security: []
  /v1/alerts:
    post:
      tags:
      - crowdsec
      summary: Report the addresses of alerts
      operationId: post_v1_alerts
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/CrowdsecAlerts'
        required: true
      responses:
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AlertIds'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - agentToken: []
  /v1/allowlists:
    get:
      tags:
      - crowdsec
      summary: The allowlist and the allow feeds, as one list
      operationId: get_v1_allowlists
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AgentAllowlists'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - agentToken: []
  /v1/allowlists/check:
    post:
      tags:
      - crowdsec
      summary: Which of some addresses are allowed
      operationId: post_v1_allowlists_check
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AllowlistTargets'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AllowedTargets'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - agentToken: []
  /v1/allowlists/check/{ip}:
    get:
      tags:
      - crowdsec
      summary: Whether an address is allowed
      operationId: get_v1_allowlists_check_ip
      parameters:
      - name: ip
        in: path
        required: true
        schema:
          type: string
          description: An address or a CIDR.
          examples:
          - 198.51.100.0/24
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AllowlistCheck'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - agentToken: []
  /v1/decisions:
    get:
      tags:
      - crowdsec
      summary: The bans on an address or a range; `null` if none
      operationId: get_v1_decisions
      parameters:
      - name: startup
        in: query
        description: 'For the stream: `true` gives the whole list.'
        required: false
        schema:
          type: string
      - name: ip
        in: query
        description: Decisions that cover this address.
        required: false
        schema:
          type: string
      - name: range
        in: query
        description: Decisions that cover this range.
        required: false
        schema:
          type: string
      - name: contains
        in: query
        description: '`false` asks for those inside `ip` or `range` instead.'
        required: false
        schema:
          type: string
      - name: value
        in: query
        description: The decision on exactly this.
        required: false
        schema:
          type: string
      - name: scopes
        in: query
        description: '`ip`, `range` or both. Also spelt `scope`.'
        required: false
        schema:
          type: string
      - name: type
        in: query
        description: Every decision is a `ban`.
        required: false
        schema:
          type: string
      - name: origins
        in: query
        description: '`crowdsec` takes scored addresses, `cscli` manual blocks, `CAPI` or `lists` feeds, and `irdb` all.'
        required: false
        schema:
          type: string
      - name: scenarios_containing
        in: query
        description: Words, with commas between.
        required: false
        schema:
          type: string
      - name: scenarios_not_containing
        in: query
        description: Words, with commas between.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: Not for the stream.
        required: false
        schema:
          type: string
      - name: offset
        in: query
        description: Not for the stream.
        required: false
        schema:
          type: string
      - name: id_gt
        in: query
        description: Not for the stream.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Decisions'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - bouncerKey: []
  /v1/decisions/stream:
    get:
      tags:
      - crowdsec
      summary: The bans that have changed since the last call
      operationId: get_v1_decisions_stream
      parameters:
      - name: startup
        in: query
        description: 'For the stream: `true` gives the whole list.'
        required: false
        schema:
          type: string
      - name: ip
        in: query
        description: Decisions that cover this address.
        required: false
        schema:
          type: string
      - name: range
        in: query
        description: Decisions that cover this range.
        required: false
        schema:
          type: string
      - name: contains
        in: query
        description: '`false` asks for those inside `ip` or `range` instead.'
        required: false
        schema:
          type: string
      - name: value
        in: query
        description: The decision on exactly this.
        required: false
        schema:
          type: string
      - name: scopes
        in: query
        description: '`ip`, `range` or both. Also spelt `scope`.'
        required: false
        schema:
          type: string
      - name: type
        in: query
        description: Every decision is a `ban`.
        required: false
        schema:
          type: string
      - name: origins
        in: query
        description: '`crowdsec` takes scored addresses, `cscli` manual blocks, `CAPI` or `lists` feeds, and `irdb` all.'
        required: false
        schema:
          type: string
      - name: scenarios_containing
        in: query
        description: Words, with commas between.
        required: false
        schema:
          type: string
      - name: scenarios_not_containing
        in: query
        description: Words, with commas between.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: Not for the stream.
        required: false
        schema:
          type: string
      - name: offset
        in: query
        description: Not for the stream.
        required: false
        schema:
          type: string
      - name: id_gt
        in: query
        description: Not for the stream.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DecisionStream'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - bouncerKey: []
  /v1/heartbeat:
    get:
      tags:
      - crowdsec
      summary: Say that an agent runs
      operationId: get_v1_heartbeat
      responses:
        '200':
          description: Done.
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - agentToken: []
  /v1/usage-metrics:
    post:
      tags:
      - crowdsec
      summary: Count what a bouncer has dropped
      operationId: post_v1_usage_metrics
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/UsageMetrics'
        required: true
      responses:
        '201':
          description: Done.
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security:
      - bouncerKey: []
      - agentToken: []
  /v1/watchers/login:
    post:
      tags:
      - crowdsec
      summary: Sign an agent in, with a reporter token as password
      operationId: post_v1_watchers_login
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AgentLogin'
        required: true
      responses:
        '200':
          description: Done.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AgentSession'
        default:
          description: A refusal or a failure. A 429 or a 503 is worth trying again after `Retry-After`.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CrowdsecRefusal'
      security: []
components:
  schemas:
    AbuseipdbError:
      type: object
      required:
      - detail
      - status
      properties:
        detail:
          type: string
        source:
          oneOf:
          - $ref: '#/components/schemas/ErrorSource'
          - type: 'null'
        status:
          type: integer
          format: int32
          minimum: 0
    AbuseipdbRefusal:
      type: object
      required:
      - errors
      properties:
        errors:
          type: array
          items:
            $ref: '#/components/schemas/AbuseipdbError'
    AbuseipdbTime:
      type: string
      format: date-time
      description: Such as `2030-01-31T12:00:00+00:00`. One client takes no other form.
    ActorKind:
      type: string
      description: The kind of caller that performed an action, or `system` if IRDB did so by itself.
      enum:
      - user
      - admin-token
      - reporter
      - consumer
      - system
      - join-key
    AddressExport:
      type: object
      description: The three fields that are not serialised here can be of any length, and follow in pieces.
      required:
      - ip
      - exported_at
      - scores
      - policies
      - manual_blocks
      - allowlist
      - feeds
      - visits
      properties:
        allowlist:
          type: array
          items:
            $ref: '#/components/schemas/ListEntry'
          description: Those that cover it, expired ones too.
        enrichment:
          oneOf:
          - $ref: '#/components/schemas/Enrichment'
          - type: 'null'
        exported_at:
          $ref: '#/components/schemas/Timestamp'
        feeds:
          type: array
          items:
            $ref: '#/components/schemas/FeedMatch'
        ip:
          $ref: '#/components/schemas/Ip'
        list_changes:
          type: array
          items:
            $ref: '#/components/schemas/PolicyChange'
        manual_blocks:
          type: array
          items:
            $ref: '#/components/schemas/ListEntry'
          description: Those that cover it, expired ones too.
        mentions:
          type: array
          items:
            $ref: '#/components/schemas/Mention'
          description: The texts that name it, as in the audit log and in alerts.
        policies:
          type: array
          items:
            $ref: '#/components/schemas/PolicyVerdict'
        reports:
          type: array
          items:
            $ref: '#/components/schemas/Report'
          description: In every state.
        scores:
          type: array
          items:
            $ref: '#/components/schemas/CategoryScore'
        visits:
          type: array
          items:
            $ref: '#/components/schemas/Visit'
          description: Its successful logins at hosts, and its own calls to IRDB.
    AddressInBlock:
      type: object
      required:
      - ipAddress
      - numReports
      - mostRecentReport
      - abuseConfidenceScore
      properties:
        abuseConfidenceScore:
          type: integer
          format: int32
          minimum: 0
        countryCode:
          type:
          - string
          - 'null'
        ipAddress:
          $ref: '#/components/schemas/Ip'
        mostRecentReport:
          $ref: '#/components/schemas/AbuseipdbTime'
        numReports:
          type: integer
          format: int64
          minimum: 0
    AddressLookup:
      type: object
      description: The listing status of one address of a lookup, under every policy.
      required:
      - ip
      - listed_in
      - allowed
      - policies
      properties:
        allowed:
          type: boolean
          description: Whether the allowlist or an allow feed covers it for every policy.
        ip:
          $ref: '#/components/schemas/Ip'
        listed_in:
          type: array
          items:
            type: string
          description: The names of the policies that list it now.
        policies:
          type: array
          items:
            $ref: '#/components/schemas/PolicyLookup'
          description: One result for each policy.
    AgentAllowlist:
      type: object
      required:
      - name
      - description
      - items
      properties:
        description:
          type: string
        items:
          type: array
          items:
            $ref: '#/components/schemas/AllowlistItem'
        name:
          type: string
    AgentAllowlists:
      type: array
      items:
        $ref: '#/components/schemas/AgentAllowlist'
    AgentLogin:
      type: object
      required:
      - machine_id
      - password
      properties:
        machine_id:
          $ref: '#/components/schemas/ExternalId'
          description: Any name.
        password:
          type: string
          description: A reporter token.
    AgentSession:
      type: object
      required:
      - code
      - expire
      - token
      properties:
        code:
          type: integer
          format: int32
          minimum: 0
        expire:
          $ref: '#/components/schemas/Timestamp'
        token:
          type: string
    AgreementDays:
      type: integer
      maximum: 3650
      minimum: 1
    AlertEvent:
      type: string
      description: |-
        What an alert is about. There is an event for each kind of warning, followed by the events that are not
        warnings.
      enum:
      - overdue_job
      - silent_reporter
      - stalled_consumer
      - private_address_listed
      - failing_feed
      - reports_held
      - reporter_surge
      - own_address_listed
      - range_too_large
      - input_skipped
      - failing_webhook
      - own_address_reported
      - wrong_clock
      - expiring_token
      - host_problem
      - known_good_listed
      - retraction
      - list_size_changed
      - weekly_report
      - test
    AlertIds:
      type: array
      items:
        type: string
      description: For each alert, the id of its first report, or `0` if it made none.
    AlertState:
      type: string
      description: Whether an alert says that a warning has `started` or `cleared`. Any other event has the state `happened`.
      enum:
      - started
      - cleared
      - happened
    AlertSubject:
      type: object
      description: A source or a decision.
      properties:
        duration:
          type:
          - string
          - 'null'
          description: Of a ban, such as `4h`. It is cut to 30 days.
        scenario:
          type:
          - string
          - 'null'
        scope:
          type:
          - string
          - 'null'
        simulated:
          type:
          - boolean
          - 'null'
        type:
          type:
          - string
          - 'null'
        value:
          type:
          - string
          - 'null'
    AllowedTarget:
      type: object
      required:
      - target
      - allowlists
      properties:
        allowlists:
          type: array
          items:
            type: string
        target:
          type: string
    AllowedTargets:
      type: object
      required:
      - results
      properties:
        results:
          type: array
          items:
            $ref: '#/components/schemas/AllowedTarget'
    AllowlistCheck:
      type: object
      required:
      - allowlisted
      properties:
        allowlisted:
          type: boolean
        reason:
          type:
          - string
          - 'null'
    AllowlistItem:
      type: object
      required:
      - value
      properties:
        value:
          $ref: '#/components/schemas/Network'
    AllowlistTargets:
      type: object
      required:
      - targets
      properties:
        targets:
          type: array
          items:
            type: string
          maxItems: 100000
    AreaPreview:
      type: object
      description: What a feed of a country or a network would hold.
      required:
      - entry_count
      - ipv4_count
      - sample
      - own_callers
      properties:
        entry_count:
          type: integer
          format: int64
          minimum: 0
        ipv4_count:
          type: integer
          format: int64
          minimum: 0
        own_callers:
          type: array
          items:
            type: string
          description: The reporters and consumers that have lately called from inside it, by name.
        sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: The first 50 entries.
    Arrival:
      type: object
      description: A CrowdSec scenario or an AbuseIPDB category number that clients have sent, and how often.
      required:
      - protocol
      - name
      - count
      - last_seen_at
      properties:
        category:
          type:
          - string
          - 'null'
          description: The slug of the category that it maps to now.
        count:
          type: integer
          format: int64
          minimum: 0
        last_seen_at:
          $ref: '#/components/schemas/Timestamp'
        name:
          type: string
          description: The scenario's name, or the category number.
        protocol:
          $ref: '#/components/schemas/Protocol'
    AuditDetails:
      type: object
      description: The target of an audited action, as it was before and after the change.
      properties:
        after:
          description: Null when the target was removed.
        before:
          description: Null when the target was created.
    AuditEntry:
      type: object
      description: A record in the audit log of who changed what, and when.
      required:
      - id
      - actor_kind
      - action
      - target_type
      - details
      - created_at
      properties:
        action:
          type: string
          description: What was done, in the form `<target_type>.<verb>`, such as `policy.updated`.
        actor_id:
          type:
          - integer
          - 'null'
          format: int64
        actor_kind:
          $ref: '#/components/schemas/ActorKind'
        actor_name:
          type:
          - string
          - 'null'
          description: The actor's name at the time.
        created_at:
          $ref: '#/components/schemas/Timestamp'
        details:
          $ref: '#/components/schemas/AuditDetails'
        id:
          type: integer
          format: int64
        ip_address:
          type:
          - string
          - 'null'
        target_id:
          type:
          - integer
          - 'null'
          format: int64
        target_type:
          type: string
    AwaitingAgreement:
      type: object
      description: An address or a prefix whose score reaches a threshold, but that too few reporters have reported.
      required:
      - ip_or_cidr
      - agreement
      properties:
        agreement:
          $ref: '#/components/schemas/ReporterAgreement'
        ip_or_cidr:
          $ref: '#/components/schemas/Network'
    Backtest:
      allOf:
      - $ref: '#/components/schemas/BacktestFigures'
      - type: object
        required:
        - from
        - to
        - known_good_blocked
        - days
        - notes
        properties:
          days:
            type: array
            items:
              $ref: '#/components/schemas/BacktestDay'
            description: The figures for each day, oldest first. The first and the last cover only part of a day.
          from:
            $ref: '#/components/schemas/Timestamp'
          known_good_blocked:
            type: array
            items:
              $ref: '#/components/schemas/KnownGoodBlock'
            description: The periods for which known-good addresses were listed, oldest first. There are at most 10,000.
          notes:
            type: array
            items:
              type: string
            description: What was left out, and what else to know before trusting the figures.
          to:
            $ref: '#/components/schemas/Timestamp'
      description: What a policy would have blocked, found by replaying the stored reports of a past period.
    BacktestDay:
      allOf:
      - $ref: '#/components/schemas/BacktestFigures'
      - type: object
        required:
        - day
        - known_good_blocked
        properties:
          day:
            $ref: '#/components/schemas/Timestamp'
            description: The midnight, in UTC, at which the day begins.
          known_good_blocked:
            type: array
            items:
              $ref: '#/components/schemas/Network'
            description: The known-good addresses that were listed at any time of this day.
      description: A backtest's figures for one UTC day.
    BacktestDays:
      type: integer
      maximum: 365
      minimum: 1
    BacktestFigures:
      type: object
      description: How much of the reported abuse a policy would have stopped, and how large its list would have been.
      required:
      - attackers
      - attackers_stopped
      - reports
      - reports_stopped
      - mean_entries
      - mean_addresses
      properties:
        attackers:
          type: integer
          format: int64
          description: How many addresses were reported. An address counts once for each UTC day on which it was reported.
          minimum: 0
        attackers_stopped:
          type: number
          format: double
          description: The share of attackers, from 0 to 1, that were listed already at their first report of the day.
        mean_addresses:
          type: number
          format: double
          description: The mean number of addresses that it covers. An IPv6 entry counts as one.
        mean_entries:
          type: number
          format: double
          description: The list's mean length, taken once an hour.
        reports:
          type: integer
          format: int64
          minimum: 0
        reports_stopped:
          type: number
          format: double
          description: The share of reports whose address was listed already.
    BacktestLimit:
      type: integer
      maximum: 10000000
      minimum: 1
    BanSeconds:
      type: integer
      maximum: 2592000
      minimum: 1
    BatchInput:
      type: object
      required:
      - reports
      properties:
        reports:
          type: array
          items:
            $ref: '#/components/schemas/ReportInput'
          description: A bad item does not stop the others.
          maxItems: 10000
    BatchReceipt:
      type: object
      required:
      - accepted
      - duplicates
      - rejected
      properties:
        accepted:
          type: integer
          format: int32
          minimum: 0
        duplicates:
          type: integer
          format: int32
          description: Reports whose `event_id` was seen before.
          minimum: 0
        held:
          type: integer
          format: int32
          description: 'Only there if any were: those among `accepted` that are past the reporter''s `hourly_limit`.'
          minimum: 0
        rejected:
          type: array
          items:
            $ref: '#/components/schemas/Rejection'
        too_old:
          type: integer
          format: int32
          description: 'Only there if any were: those among `accepted` that are dated too far back to add to a score.'
          minimum: 0
    Blacklist:
      type: object
      required:
      - meta
      - data
      properties:
        data:
          type: array
          items:
            $ref: '#/components/schemas/BlacklistRow'
        meta:
          $ref: '#/components/schemas/BlacklistMeta'
    BlacklistMeta:
      type: object
      required:
      - generatedAt
      properties:
        generatedAt:
          $ref: '#/components/schemas/AbuseipdbTime'
    BlacklistRow:
      type: object
      required:
      - ipAddress
      - countryCode
      - abuseConfidenceScore
      - lastReportedAt
      properties:
        abuseConfidenceScore:
          type: integer
          format: int32
          minimum: 0
        countryCode:
          type: string
        ipAddress:
          $ref: '#/components/schemas/Network'
          description: A subnet is a CIDR, unless the consumer has it expanded.
        lastReportedAt:
          $ref: '#/components/schemas/AbuseipdbTime'
          description: For a manual block or a feed's entry, the time of the list.
    BlocklistChanges:
      type: object
      description: What turns the list of `since` into today's.
      required:
      - cursor
      - reset
      - add
      - remove
      properties:
        add:
          type: array
          items:
            $ref: '#/components/schemas/Network'
        cursor:
          type: string
          description: The next request's `since`.
        remove:
          type: array
          items:
            $ref: '#/components/schemas/Network'
        reset:
          type: boolean
          description: Whether `add` is the whole list, to be loaded in the place of whatever the caller has.
    BlocklistEntry:
      type: object
      required:
      - ip_or_cidr
      - categories
      - reason
      properties:
        categories:
          type: array
          items:
            type: string
          description: The categories at or over their threshold.
        ip_or_cidr:
          $ref: '#/components/schemas/Network'
        reason:
          $ref: '#/components/schemas/ListingReason'
        score:
          type:
          - number
          - 'null'
          format: double
          description: The highest score among them.
    BulkForm:
      type: object
      required:
      - csv
      properties:
        csv:
          type: string
          format: binary
          description: With the header `IP,Categories,ReportDate,Comment`, and up to 10,000 rows.
    BulkReceipt:
      type: object
      required:
      - savedReports
      - invalidReports
      properties:
        invalidReports:
          type: array
          items:
            $ref: '#/components/schemas/InvalidRow'
        savedReports:
          type: integer
          format: int32
          description: Rows.
          minimum: 0
    Category:
      type: object
      description: A kind of abuse that can be reported, with the rate at which its reports decay.
      required:
      - id
      - slug
      - name
      - decay_function
      - decay_param
      - is_active
      properties:
        decay_function:
          $ref: '#/components/schemas/DecayFunction'
        decay_param:
          type: number
          format: double
          description: The half-life in days if the decay is exponential, or the days to reach zero if it is linear.
        description:
          type:
          - string
          - 'null'
        id:
          type: integer
          format: int64
        is_active:
          type: boolean
        name:
          type: string
        slug:
          type: string
    CategoryInput:
      type: object
      required:
      - slug
      - name
      - decay_function
      properties:
        decay_function:
          $ref: '#/components/schemas/DecayFunction'
        decay_param:
          oneOf:
          - $ref: '#/components/schemas/DecayDays'
            description: 30 days if linear and 14 if exponential, unless given.
          - type: 'null'
        description:
          oneOf:
          - $ref: '#/components/schemas/Description'
          - type: 'null'
        is_active:
          type: boolean
        name:
          $ref: '#/components/schemas/Name'
        slug:
          $ref: '#/components/schemas/Slug'
      additionalProperties: false
    CategoryMapping:
      type: object
      description: A rule that assigns a CrowdSec scenario or an AbuseIPDB category number to an IRDB category.
      required:
      - id
      - protocol
      - pattern
      - created_at
      properties:
        category:
          type:
          - string
          - 'null'
          description: The slug of the category to report in. Null if what matches is to be ignored.
        created_at:
          $ref: '#/components/schemas/Timestamp'
        id:
          type: integer
          format: int64
        pattern:
          type: string
          description: A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
        protocol:
          $ref: '#/components/schemas/Protocol'
    CategoryScore:
      type: object
      description: An address's score in one category, which is the sum of its reports' weights after decay.
      required:
      - category
      - score
      - last_report_at
      - report_count_30d
      properties:
        category:
          type: string
        last_report_at:
          $ref: '#/components/schemas/Timestamp'
        report_count_30d:
          type: integer
          format: int64
          minimum: 0
        score:
          type: number
          format: double
    CategorySeries:
      type: object
      description: An address's score over time in one category.
      required:
      - category
      - points
      properties:
        category:
          type: string
        points:
          type: array
          items:
            $ref: '#/components/schemas/ScorePoint'
    CauseCount:
      type: object
      description: How many entries one cause added to a list and removed from it within a period.
      required:
      - cause
      - added
      - removed
      properties:
        added:
          type: integer
          format: int64
          minimum: 0
        cause:
          $ref: '#/components/schemas/ChangeCause'
        removed:
          type: integer
          format: int64
          minimum: 0
    ChangeCause:
      type: string
      description: |-
        What made an entry enter or leave a list. When a manual block or an allowlist entry expires, the cause is
        `manual_block` or `allowlist`.
      enum:
      - reports
      - decay
      - manual_block
      - feed
      - allowlist
      - policy_edit
      - category_edit
      - recompute
      - first_build
      - retraction
      - restore
      - release
      - protection
    ChangeSources:
      type: object
      description: The causes of a list's changes within a period, and the busiest reporters of that period.
      required:
      - causes
      - reporters
      properties:
        causes:
          type: array
          items:
            $ref: '#/components/schemas/CauseCount'
          description: The number of changes for each cause, starting with the cause of the most changes.
        reporters:
          type: array
          items:
            $ref: '#/components/schemas/ReporterCount'
          description: The reporters that sent the most reports in the clock hours that the period touches.
    Check:
      type: object
      required:
      - ip
      - listed
      - categories
      properties:
        categories:
          type: array
          items:
            type: string
          description: The categories at or over their threshold.
        ip:
          $ref: '#/components/schemas/Ip'
        listed:
          type: boolean
        listed_until:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: The first second at which it is off the list if nothing more is reported. Null if unlisted or open-ended.
          - type: 'null'
        reason:
          oneOf:
          - $ref: '#/components/schemas/ListingReason'
          - type: 'null'
        score:
          type:
          - number
          - 'null'
          format: double
          description: The highest score among them.
    CheckedAddress:
      type: object
      required:
      - ipAddress
      - isPublic
      - ipVersion
      - isWhitelisted
      - abuseConfidenceScore
      - hostnames
      - isTor
      - totalReports
      - numDistinctUsers
      properties:
        abuseConfidenceScore:
          type: integer
          format: int32
          minimum: 0
        countryCode:
          type:
          - string
          - 'null'
        countryName:
          type:
          - string
          - 'null'
          description: Only if `verbose`.
        domain:
          type:
          - string
          - 'null'
        hostnames:
          type: array
          items:
            type: string
        ipAddress:
          $ref: '#/components/schemas/Ip'
        ipVersion:
          type: integer
          format: int32
          minimum: 0
        isPublic:
          type: boolean
        isTor:
          type: boolean
        isWhitelisted:
          type: boolean
        isp:
          type:
          - string
          - 'null'
        lastReportedAt:
          oneOf:
          - $ref: '#/components/schemas/AbuseipdbTime'
          - type: 'null'
        numDistinctUsers:
          type: integer
          minimum: 0
        reports:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/ShownReport'
        totalReports:
          type: integer
          description: Up to 10,000.
          minimum: 0
        usageType:
          type:
          - string
          - 'null'
    CheckedBlock:
      type: object
      required:
      - networkAddress
      - netmask
      - minAddress
      - maxAddress
      - numPossibleHosts
      - addressSpaceDesc
      - reportedAddress
      properties:
        addressSpaceDesc:
          type: string
        maxAddress:
          type: string
        minAddress:
          type: string
          description: For IPv4 wider than a /31, the network's own address and the broadcast address are left out.
        netmask:
          type: string
        networkAddress:
          $ref: '#/components/schemas/Ip'
        numPossibleHosts:
          type: integer
          format: int64
          description: It stops at the highest signed 64-bit number.
        reportedAddress:
          type: array
          items:
            $ref: '#/components/schemas/AddressInBlock'
    ClearedAddress:
      type: object
      required:
      - numReportsDeleted
      properties:
        numReportsDeleted:
          type: integer
          format: int64
          minimum: 0
    Confidence:
      type: number
      maximum: 1
      exclusiveMinimum: 0
    ConfigurationAction:
      type: string
      description: |-
        What applying a configuration does to a record. A reporter or a category that has reports cannot be deleted, and
        is deactivated instead.
      enum:
      - created
      - updated
      - deactivated
      - deleted
    ConfigurationChange:
      type: object
      description: One record that a configuration document creates, updates, deactivates or deletes.
      required:
      - action
      - section
      - name
      - fields
      properties:
        action:
          $ref: '#/components/schemas/ConfigurationAction'
        fields:
          type: array
          items:
            $ref: '#/components/schemas/FieldChange'
          description: For an update, the fields whose values change.
        name:
          type: string
        secret:
          type:
          - string
          - 'null'
          description: The signing secret of a new webhook, which is shown only this once.
        section:
          type: string
          description: The document's section, such as `policies`.
    ConfigurationResult:
      type: object
      description: What applying a configuration document changed, or would change in a dry run.
      required:
      - changes
      - unpruned
      - lists
      - notes
      properties:
        changes:
          type: array
          items:
            $ref: '#/components/schemas/ConfigurationChange'
          description: The records that change. It is empty if the install already matches the document.
        lists:
          type: array
          items:
            $ref: '#/components/schemas/ListEffect'
          description: In a dry run, the effect on each policy's list that would change.
        notes:
          type: array
          items:
            type: string
          description: Notes on the effects that `lists` cannot predict.
        unpruned:
          type: integer
          format: int64
          description: How many existing records are missing from the document's sections, so that `prune` would remove them.
          minimum: 0
    Consumer:
      type: object
      description: A client that fetches one policy's list or checks addresses against it, such as a firewall or a proxy.
      required:
      - id
      - name
      - policy_id
      - policy_name
      - is_active
      - allow_url_token
      - created_at
      properties:
        allow_url_token:
          type: boolean
          description: Whether its tokens also work as `?token=`.
        created_at:
          $ref: '#/components/schemas/Timestamp'
        created_by_user_id:
          type:
          - integer
          - 'null'
          format: int64
        description:
          type:
          - string
          - 'null'
        dropped_bytes:
          type: integer
          format: int64
          minimum: 0
        dropped_packets:
          type: integer
          format: int64
          description: The total number of packets that its bouncers have said they dropped.
          minimum: 0
        expand_ranges_up_to:
          type:
          - integer
          - 'null'
          format: int32
          description: With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
          minimum: 0
        id:
          type: integer
          format: int64
        is_active:
          type: boolean
        is_following:
          type: boolean
          description: Whether its last pull was that of a follower or a bouncer.
        last_address:
          oneOf:
          - $ref: '#/components/schemas/Ip'
            description: Where its last call came from.
          - type: 'null'
        last_client:
          type:
          - string
          - 'null'
          description: The `User-Agent` of its last call.
        last_pulled_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        name:
          type: string
        policy_id:
          type: integer
          format: int64
        policy_name:
          type: string
        stalled_after_seconds:
          type:
          - integer
          - 'null'
          format: int32
          description: How long it may go without a pull. Null for 15 minutes if it follows its list, and else a day.
          minimum: 0
        stalled_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: From when it counts as stalled, if it pulls no more. Null if it never pulled.
          - type: 'null'
    ConsumerInput:
      type: object
      required:
      - name
      - policy_id
      properties:
        allow_url_token:
          type: boolean
          description: Lets its tokens be sent as `?token=`, where proxies may log them.
        description:
          oneOf:
          - $ref: '#/components/schemas/Description'
          - type: 'null'
        expand_ranges_up_to:
          oneOf:
          - $ref: '#/components/schemas/RangeSize'
            description: With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
          - type: 'null'
        is_active:
          type: boolean
        name:
          $ref: '#/components/schemas/Name'
        policy_id:
          type: integer
          format: int64
        stalled_after_seconds:
          oneOf:
          - $ref: '#/components/schemas/StalledAfterSeconds'
            description: How long it may go without a pull before it is warned of. Null for 15 minutes if it follows, and else a day.
          - type: 'null'
      additionalProperties: false
    ConsumerLag:
      type: object
      description: How far a consumer's copy of its list is behind the current list.
      required:
      - consumer_id
      - name
      properties:
        changes_behind:
          type:
          - integer
          - 'null'
          format: int64
          description: |-
            How many entries have entered or left since the consumer was last sent the list or its changes. Null if it
            was never sent either.
          minimum: 0
        consumer_id:
          type: integer
          format: int64
        last_pulled_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        name:
          type: string
        seconds_behind:
          type:
          - integer
          - 'null'
          format: int64
          description: The age of the oldest change that the consumer has not been sent, or 0 if there is none.
    ConsumerLags:
      type: object
      description: How up to date each consumer of a policy is.
      required:
      - items
      properties:
        items:
          type: array
          items:
            $ref: '#/components/schemas/ConsumerLag'
    CopyInput:
      type: object
      properties:
        name:
          oneOf:
          - $ref: '#/components/schemas/Name'
            description: Unless given, the original's name with `copy` after it.
          - type: 'null'
      additionalProperties: false
    CountryCount:
      type: object
      description: How many of the highest-scoring addresses are in one country.
      required:
      - country_code
      - addresses
      properties:
        addresses:
          type: integer
          format: int64
          minimum: 0
        country_code:
          type: string
    CrowdsecAlert:
      type: object
      required:
      - scenario
      properties:
        decisions:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/AlertSubject'
          description: If there are any, they are reported in the place of the source.
        events_count:
          type:
          - integer
          - 'null'
          format: int64
        message:
          type:
          - string
          - 'null'
        remediation:
          type:
          - boolean
          - 'null'
          description: CrowdSec's own agent leaves it out where it is false.
        scenario:
          type: string
        scenario_hash:
          type:
          - string
          - 'null'
        simulated:
          type:
          - boolean
          - 'null'
        source:
          oneOf:
          - $ref: '#/components/schemas/AlertSubject'
          - type: 'null'
        start_at:
          type:
          - string
          - 'null'
        stop_at:
          type:
          - string
          - 'null'
          description: The report's time.
        uuid:
          type:
          - string
          - 'null'
    CrowdsecAlerts:
      type: array
      items:
        $ref: '#/components/schemas/CrowdsecAlert'
    CrowdsecRefusal:
      type: object
      required:
      - message
      properties:
        code:
          type:
          - integer
          - 'null'
          format: int32
          description: Only in a 401.
          minimum: 0
        message:
          type: string
    CurvePoint:
      type: object
      description: The share of its weight that a report still has at one age.
      required:
      - age_days
      - factor
      properties:
        age_days:
          type: number
          format: double
        factor:
          type: number
          format: double
          description: What is left of a report of weight 1.
    Dashboard:
      type: object
      description: 'An overview of the install: recent reports, list sizes, the top offenders and current warnings.'
      required:
      - generated_at
      - results
      - reports_24h
      - policies
      - reports_by_hour
      - top_addresses
      - top_reporters
      - top_countries
      - top_networks
      - warnings
      - setup
      - geoip
      properties:
        generated_at:
          $ref: '#/components/schemas/Timestamp'
        geoip:
          $ref: '#/components/schemas/GeoipStatus'
        policies:
          type: array
          items:
            $ref: '#/components/schemas/PolicyCount'
          description: The policies, starting with the one that has the most consumers.
        reports_24h:
          type: integer
          format: int64
          minimum: 0
        reports_by_hour:
          type: array
          items:
            $ref: '#/components/schemas/HourCount'
          description: The period's reports by hour and category. An hour and category with no report has no item.
        results:
          $ref: '#/components/schemas/Results'
        setup:
          $ref: '#/components/schemas/Setup'
        top_addresses:
          type: array
          items:
            $ref: '#/components/schemas/IpSummary'
          description: |-
            The addresses with the highest scores. If `hours` is given, these and the top countries and networks cover
            only the addresses reported within those hours.
        top_countries:
          type: array
          items:
            $ref: '#/components/schemas/CountryCount'
          description: The most common countries among the addresses with the 5,000 highest scores.
        top_networks:
          type: array
          items:
            $ref: '#/components/schemas/NetworkCount'
          description: The most common networks among the addresses with the 5,000 highest scores.
        top_reporters:
          type: array
          items:
            $ref: '#/components/schemas/ReporterCount'
          description: The reporters that sent the most reports in the period.
        warnings:
          type: array
          items:
            $ref: '#/components/schemas/Warning'
    DatabaseHealth:
      type: string
      description: '`read_only`: writes are failing, as on a full disk, and lists are still served.'
      enum:
      - ok
      - read_only
      - unreachable
    DecayCurve:
      type: object
      description: How a report in a category loses weight with age, as points for drawing a chart.
      required:
      - decay_function
      - decay_param
      - points
      properties:
        decay_function:
          $ref: '#/components/schemas/DecayFunction'
        decay_param:
          type: number
          format: double
        points:
          type: array
          items:
            $ref: '#/components/schemas/CurvePoint'
    DecayDays:
      type: number
      maximum: 36500
      minimum: 0.0001
    DecayFunction:
      type: string
      description: 'How a report loses weight with age: in a straight line down to zero, or by half in each half-life.'
      enum:
      - linear
      - exponential
    Decided:
      type: object
      required:
      - reports
      properties:
        reports:
          type: integer
          format: int64
          description: How many held reports were released or discarded.
          minimum: 0
    Decision:
      type: object
      description: Bouncers read each of these unchecked, in a delete too.
      required:
      - duration
      - id
      - origin
      - scenario
      - scope
      - type
      - value
      properties:
        duration:
          type: string
          description: The time left, such as `3h59m58s`.
        id:
          type: integer
          format: int64
        origin:
          type: string
        scenario:
          type: string
          description: '`irdb/`, and then `manual`, `feed`, the categories, or `delisted`.'
        scope:
          type: string
        type:
          type: string
        value:
          $ref: '#/components/schemas/Network'
    DecisionStream:
      type: object
      required:
      - deleted
      - new
      properties:
        deleted:
          type: array
          items:
            $ref: '#/components/schemas/Decision'
        new:
          type: array
          items:
            $ref: '#/components/schemas/Decision'
    Decisions:
      type:
      - array
      - 'null'
      items:
        $ref: '#/components/schemas/Decision'
    Delivery:
      type: object
      description: One alert for one webhook, and how the attempts to send it have gone.
      required:
      - id
      - webhook_id
      - event
      - state
      - subject
      - message
      - status
      - attempts
      - created_at
      properties:
        attempts:
          type: integer
          format: int32
          minimum: 0
        created_at:
          $ref: '#/components/schemas/Timestamp'
        delivered_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        event:
          $ref: '#/components/schemas/AlertEvent'
        id:
          type: integer
          format: int64
        last_error:
          type:
          - string
          - 'null'
        message:
          type: string
        next_attempt_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When it will next be tried. Null unless it is pending.
          - type: 'null'
        state:
          $ref: '#/components/schemas/AlertState'
        status:
          $ref: '#/components/schemas/DeliveryStatus'
        subject:
          type: string
        webhook_id:
          type: integer
          format: int64
    DeliveryStatus:
      type: string
      description: Whether an alert is still waiting to be sent to a webhook, has been delivered, or has been given up on.
      enum:
      - pending
      - delivered
      - failed
    Description:
      type: string
      maxLength: 2000
      minLength: 0
    DocumentFormat:
      type: string
      enum:
      - json
      - yaml
      - toml
    DraftPreview:
      type: object
      description: The list that an unsaved policy would produce, and what saving it would add and remove.
      required:
      - count
      - sample
      - added
      - removed
      - added_sample
      - removed_sample
      - awaiting_agreement
      - awaiting_sample
      properties:
        added:
          type: integer
          format: int64
          description: How many entries saving would add.
          minimum: 0
        added_sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
        awaiting_agreement:
          type: integer
          format: int64
          description: How many addresses or prefixes reach a threshold, and are left out only because too few reporters agree.
          minimum: 0
        awaiting_sample:
          type: array
          items:
            $ref: '#/components/schemas/AwaitingAgreement'
          description: The first 50 of the addresses and prefixes that await agreement.
        count:
          type: integer
          format: int64
          minimum: 0
        removed:
          type: integer
          format: int64
          description: How many entries saving would remove.
          minimum: 0
        removed_sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
        sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: The first 50 entries.
    EffectiveConfig:
      type: object
      description: 'The value in force of each configuration variable: null if it is unset, and `********` if it is secret.'
      additionalProperties:
        type:
        - string
        - 'null'
      propertyNames:
        type: string
    Enrichment:
      type: object
      description: An address's country and autonomous system, according to the GeoIP databases.
      required:
      - enriched_at
      properties:
        as_org:
          type:
          - string
          - 'null'
        asn:
          type:
          - integer
          - 'null'
          format: int32
          minimum: 0
        country_code:
          type:
          - string
          - 'null'
        enriched_at:
          $ref: '#/components/schemas/Timestamp'
    EntryInput:
      type: object
      description: Takes one of `ip` and `cidr`.
      required:
      - reason
      properties:
        cidr:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: Stored without its host bits.
          - type: 'null'
        expires_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        force:
          type: boolean
          description: Lets an admin add a subnet wider than /8 (IPv4) or /16 (IPv6).
        ip:
          oneOf:
          - $ref: '#/components/schemas/Ip'
          - type: 'null'
        kind:
          oneOf:
          - $ref: '#/components/schemas/EntryKind'
            description: Follows from the address, and is only checked against it.
          - type: 'null'
        policy_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          description: The policies that it counts for. Every policy, unless given.
          maxItems: 500
          minItems: 1
        reason:
          $ref: '#/components/schemas/Line'
      additionalProperties: false
    EntryKind:
      type: string
      description: Whether a manual block or an allowlist entry is a single address or a subnet.
      enum:
      - ip
      - subnet
    Erasure:
      type: object
      description: What was removed when an address's data was erased, and what still holds the address.
      required:
      - reports
      - list_changes
      - mentions
      - left
      properties:
        left:
          type: array
          items:
            $ref: '#/components/schemas/LeftBehind'
          description: What still holds the address. Empty if nothing does.
        list_changes:
          type: integer
          format: int64
          description: How many of its entries in the history of the lists were erased.
          minimum: 0
        mentions:
          type: integer
          format: int64
          description: How many texts named it, such as those in the audit log and in alerts.
          minimum: 0
        reports:
          type: integer
          format: int64
          description: How many of its reports were erased, whatever their state.
          minimum: 0
    ErrorBody:
      type: object
      description: The body of an error reply.
      required:
      - error
      properties:
        details:
          type: object
          description: The reason for each field that was refused.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        error:
          type: string
          description: A stable code for the error, such as `validation_failed` or `not_found`.
    ErrorSource:
      type: object
      required:
      - parameter
      properties:
        parameter:
          type: string
    Event:
      type: object
      description: One item of the event stream. It has only the fields that apply to its `kind`.
      required:
      - id
      - kind
      - at
      properties:
        at:
          $ref: '#/components/schemas/Timestamp'
        audit:
          oneOf:
          - $ref: '#/components/schemas/AuditEntry'
          - type: 'null'
        cause:
          oneOf:
          - $ref: '#/components/schemas/ChangeCause'
          - type: 'null'
        id:
          type: string
          description: An identifier that no other event has.
        ip:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: An address or a subnet.
          - type: 'null'
        kind:
          $ref: '#/components/schemas/EventKind'
        merged:
          type:
          - boolean
          - 'null'
          description: True if a wider entry has taken the place of the delisted one, whose addresses are still blocked.
        policy:
          type:
          - string
          - 'null'
          description: The policy's name, unless it has been removed.
        policy_id:
          type:
          - integer
          - 'null'
          format: int64
        report:
          oneOf:
          - $ref: '#/components/schemas/Report'
          - type: 'null'
    EventId:
      type: string
      maxLength: 128
      minLength: 1
    EventKind:
      type: string
      description: 'What an event is about: a report, an entry that entered or left a list, or an entry of the audit log.'
      enum:
      - report
      - listed
      - delisted
      - audit
    Events:
      type: object
      description: A batch from the event stream, with the cursor from which to continue.
      required:
      - cursor
      - events
      properties:
        cursor:
          type: string
          description: Send this as `since` in the next request, to get the events that follow.
        events:
          type: array
          items:
            $ref: '#/components/schemas/Event'
          description: The events, oldest first.
    ExternalId:
      type: string
      maxLength: 255
      minLength: 1
    Family:
      type: string
      description: 'The IP version of an address: 4 or 6.'
      enum:
      - '4'
      - '6'
    Feed:
      type: object
      description: An outside list of addresses to block or to allow, which IRDB refreshes on a schedule.
      required:
      - id
      - name
      - url
      - kind
      - interval_seconds
      - is_active
      - entry_count
      - skipped_count
      - next_attempt_at
      - created_at
      properties:
        column:
          type:
          - string
          - 'null'
          description: Which column, field or named list to read, for a file with several that hold addresses.
        created_at:
          $ref: '#/components/schemas/Timestamp'
        entry_count:
          type: integer
          format: int64
          minimum: 0
        headers:
          type: object
          description: |-
            HTTP headers that are sent with each request, but never on to another host. The values are masked, as in
            `url`.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        id:
          type: integer
          format: int64
        interval_seconds:
          type: integer
          format: int32
          minimum: 0
        is_active:
          type: boolean
        is_partner:
          type: boolean
          description: Whether it is another IRDB's list, whose first-hand entries are followed as they change.
        is_stale:
          type: boolean
          description: True for a block feed that has gone too long without a successful refresh, and so lists nothing.
        kind:
          $ref: '#/components/schemas/FeedKind'
        last_attempt_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        last_error:
          type:
          - string
          - 'null'
        last_success_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        name:
          type: string
        next_attempt_at:
          $ref: '#/components/schemas/Timestamp'
          description: When the next refresh is due.
        policy_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          description: The policies that an allow feed counts for. Null for every policy, and for a block feed.
        skipped_count:
          type: integer
          format: int64
          description: How many bad lines and overly wide entries were skipped in the last good copy.
          minimum: 0
        url:
          type: string
          description: Where the feed comes from, with any credentials masked. Sending the masked URL back keeps them.
    FeedInput:
      type: object
      required:
      - name
      - url
      - kind
      properties:
        column:
          oneOf:
          - $ref: '#/components/schemas/Name'
            description: The header or number of the column to read, for a table with several address columns.
          - type: 'null'
        headers:
          type:
          - object
          - 'null'
          description: For a service that wants a key in a header. Replies mask the values, and a masked value stays as it is.
          additionalProperties:
            type: string
          propertyNames:
            type: string
        interval_seconds:
          type: integer
          format: int32
          default: 3600
          maximum: 2592000
          minimum: 60
        is_active:
          type: boolean
        kind:
          $ref: '#/components/schemas/FeedKind'
        name:
          $ref: '#/components/schemas/Name'
        policy_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          description: The policies that an allow feed counts for. Every policy, unless given.
          maxItems: 500
        url:
          type: string
          description: http, https, `geoip:country/SE` or `geoip:asn/1221`. It may hold credentials, which replies mask.
          examples:
          - https://feeds.example/drop.txt
      additionalProperties: false
    FeedKind:
      type: string
      description: Whether a feed's entries are blocked, or are kept off the lists as allowlist entries are.
      enum:
      - block
      - allow
    FeedMatch:
      type: object
      description: A feed that covers an address, with the entry by which it does.
      required:
      - feed_id
      - name
      - kind
      - ip_or_cidr
      properties:
        feed_id:
          type: integer
          format: int64
        ip_or_cidr:
          $ref: '#/components/schemas/Network'
        kind:
          $ref: '#/components/schemas/FeedKind'
        name:
          type: string
        policy_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          description: The policies that an allow feed counts for. Null for every policy, and for a block feed.
    FeedOverlap:
      type: object
      description: Another feed that shares addresses with the feed of a scorecard.
      required:
      - feed_id
      - name
      - kind
      - entries
      properties:
        entries:
          type: integer
          format: int64
          description: How many entries of the scored feed share an address with this one.
          minimum: 0
        feed_id:
          type: integer
          format: int64
        kind:
          $ref: '#/components/schemas/FeedKind'
        name:
          type: string
    FeedScorecard:
      type: object
      description: 'How useful a feed has been: how many attackers it knew in advance, and what else it overlaps.'
      required:
      - from
      - attackers
      - held
      - held_alone
      - entries
      - ipv4_count
      - overlaps
      - allowed
      - allowed_sample
      - known_good
      - known_good_sample
      properties:
        allowed:
          type: integer
          format: int64
          description: How many allowlist entries share an address with it.
          minimum: 0
        allowed_sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: The first 50 of those allowlist entries.
        attackers:
          type: integer
          format: int64
          description: |-
            How many addresses were reported while the feed was in force. An address counts once for each UTC day on
            which it was reported.
          minimum: 0
        entries:
          type: integer
          format: int64
          minimum: 0
        from:
          $ref: '#/components/schemas/Timestamp'
        held:
          type: integer
          format: int64
          description: How many attackers the feed had already at their first report of the day.
          minimum: 0
        held_alone:
          type: integer
          format: int64
          description: |-
            How many of the `held` attackers were in no other block feed, and were not listed by any policy for reports
            or a manual block.
          minimum: 0
        ipv4_count:
          type: integer
          format: int64
          minimum: 0
        known_good:
          type: integer
          format: int64
          description: |-
            How many of the feed's addresses have lately logged in at a host, or are ones that your reporters, consumers
            and users call from.
          minimum: 0
        known_good_sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: The first 50 of those known-good addresses.
        overlaps:
          type: array
          items:
            $ref: '#/components/schemas/FeedOverlap'
          description: The other feeds that share addresses with it, the largest share first.
    FieldChange:
      type: object
      description: The old and the new value of one field of a record. A secret is masked in both.
      required:
      - field
      - before
      - after
      properties:
        after: {}
        before: {}
        field:
          type: string
    Format:
      type: string
      enum:
      - text
      - json
      - ipset
      - nftables
      - nginx
      - nginx-geo
      - haproxy
      - apache
      - mikrotik
      - postfix
      - rbldnsd
      - suricata
      - suricata-categories
    GeoipProvider:
      type: string
      description: The supplier of the GeoIP databases that give an address's country and network.
      enum:
      - maxmind
      - dbip
    GeoipStatus:
      type: object
      description: Whether addresses are looked up for their country and network, and in whose data.
      required:
      - enabled
      properties:
        enabled:
          type: boolean
        source:
          oneOf:
          - $ref: '#/components/schemas/GeoipProvider'
            description: Whose files are loaded; null while there are none. `dbip` needs a credit link wherever its data is shown.
          - type: 'null'
    Health:
      type: object
      required:
      - status
      - db
      - jobs
      - lists
      properties:
        db:
          $ref: '#/components/schemas/DatabaseHealth'
        jobs:
          $ref: '#/components/schemas/JobsHealth'
        lists:
          $ref: '#/components/schemas/ListsHealth'
        status:
          $ref: '#/components/schemas/ServiceHealth'
    HeldReports:
      type: object
      description: How many of a reporter's reports are held for exceeding its hourly limit, with figures for choosing that limit.
      required:
      - held
      properties:
        held:
          type: integer
          format: int64
          minimum: 0
        hourly_limit:
          type:
          - integer
          - 'null'
          format: int32
          minimum: 0
        suggested_hourly_limit:
          type:
          - integer
          - 'null'
          format: int64
          description: Three times the 95th percentile of those hours, and at least 100. Null if no hour had reports.
          minimum: 0
        usual_per_hour:
          type:
          - integer
          - 'null'
          format: int64
          description: The median number of reports per hour, over those hours of the last 30 days that had reports.
          minimum: 0
    HistoryEvent:
      type: object
      description: 'One event in an address''s history: a report, or a change to a manual block or an allowlist entry.'
      required:
      - at
      - kind
      - action
      - actor_kind
      properties:
        action:
          type: string
          description: '`reported`, or the audit entry''s action, such as `manual_block.created`.'
        actor_kind:
          $ref: '#/components/schemas/ActorKind'
        actor_name:
          type:
          - string
          - 'null'
        at:
          $ref: '#/components/schemas/Timestamp'
        audit_id:
          type:
          - integer
          - 'null'
          format: int64
        ip_or_cidr:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: The address or subnet that was blocked or allowed.
          - type: 'null'
        kind:
          $ref: '#/components/schemas/HistoryKind'
        policy_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          description: The policies that it was blocked or allowed for. Null for every policy.
        reason:
          type:
          - string
          - 'null'
        report:
          oneOf:
          - $ref: '#/components/schemas/Report'
          - type: 'null'
    HistoryKind:
      type: string
      description: Whether an event in an address's history concerns a report, a manual block or the allowlist.
      enum:
      - report
      - manual_block
      - allowlist
    Host:
      type: object
      description: A machine that runs the agent and has joined with a join key, with the last status that it sent.
      required:
      - id
      - name
      - reporter_id
      - consumer_id
      - policy_id
      - policy_name
      - join_key_id
      - created_at
      - entries
      - is_watch_only
      - dropped_packets
      - reports_waiting
      properties:
        consumer_id:
          type: integer
          format: int64
        created_at:
          $ref: '#/components/schemas/Timestamp'
        dropped_packets:
          type: integer
          format: int64
          description: How many packets it has dropped since it joined, including those that it only counted in watch-only mode.
          minimum: 0
        entries:
          type: integer
          format: int64
          minimum: 0
        heard_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When its agent last sent a status. The fields below are as of then.
          - type: 'null'
        id:
          type: integer
          format: int64
        is_watch_only:
          type: boolean
        join_key_id:
          type: integer
          format: int64
        latest_serial:
          type:
          - integer
          - 'null'
          format: int64
          description: The serial of its policy's list at that time.
        list_serial:
          type:
          - integer
          - 'null'
          format: int64
          description: The serial of the list that its kernel held. Null if it held none, or one that the journal lacks.
        name:
          type: string
        policy_id:
          type: integer
          format: int64
        policy_name:
          type: string
        problems:
          type: array
          items:
            type: string
        reporter_id:
          type: integer
          format: int64
        reports_waiting:
          type: integer
          format: int64
          minimum: 0
        version:
          type:
          - string
          - 'null'
    HostStatus:
      type: object
      description: The status that an agent regularly sends about its host.
      required:
      - version
      - entries
      - is_watch_only
      - dropped_packets
      - dropped_bytes
      - reports_waiting
      - problems
      properties:
        cursor:
          type:
          - string
          - 'null'
          description: The cursor of the list that the kernel holds. Null while it holds none.
        dropped_bytes:
          type: integer
          format: int64
          minimum: 0
        dropped_packets:
          type: integer
          format: int64
          description: How many packets were dropped since the last status that was accepted.
          minimum: 0
        entries:
          type: integer
          format: int32
          minimum: 0
        is_watch_only:
          type: boolean
          description: Whether it only counts the packets that it would drop.
        problems:
          type: array
          items:
            type: string
          description: The agent's current problems, as whole sentences. The first 20 are kept, each cut to 500 characters.
        reports_waiting:
          type: integer
          format: int32
          minimum: 0
        version:
          type: string
    HourCount:
      type: object
      description: How many reports one category had in one clock hour.
      required:
      - hour
      - category
      - reports
      properties:
        category:
          type: string
        hour:
          $ref: '#/components/schemas/Timestamp'
        reports:
          type: integer
          format: int64
          minimum: 0
    HourlyLimit:
      type: integer
      maximum: 1000000000
      minimum: 0
    IdentitySource:
      type: string
      description: 'How a caller was authenticated: by the OIDC provider, as the local admin, or with an admin token.'
      enum:
      - oidc
      - local
      - admin-token
    ImportResult:
      type: object
      description: What importing a file of manual blocks or allowlist entries did, or would do in a dry run.
      required:
      - added
      - existing
      - skipped
      - problems
      - warnings
      properties:
        added:
          type: integer
          format: int64
          minimum: 0
        column:
          type:
          - string
          - 'null'
          description: The columns, fields or named lists that were read, in a file that has such.
        encoding:
          type:
          - string
          - 'null'
          description: 'The text encoding that was guessed for the file: `UTF-8`, `UTF-16LE`, `UTF-16BE` or `windows-1252`.'
        existing:
          type: integer
          format: int64
          description: How many of the file's entries were on the list already.
          minimum: 0
        extended:
          type: integer
          format: int64
          description: How many of the existing entries were given the file's later expiry.
          minimum: 0
        format:
          type:
          - string
          - 'null'
          description: The dialect or the shape that was recognised, such as `iptables` or `table`. A preset has none.
        import_id:
          type:
          - integer
          - 'null'
          format: int64
          description: Identifies the import, so that it can be undone. Null for a dry run.
        ipv4_count:
          type: integer
          format: int64
          description: How many IPv4 addresses the file's entries cover.
          minimum: 0
        ipv6_count:
          type: string
          description: How many IPv6 addresses the file's entries cover, in decimal digits, as it may need 128 bits.
        left_out:
          type: integer
          format: int64
          description: How many entries the file itself does not mean for this list, such as expired ones. `warnings` say why.
          minimum: 0
        problems:
          type: array
          items:
            $ref: '#/components/schemas/Problem'
          description: The first 100 bad lines.
        sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: Up to 10 of the file's entries, from its lowest address to its highest.
        skipped:
          type: integer
          format: int64
          description: How many lines were bad.
          minimum: 0
        warnings:
          type: array
          items:
            type: string
        widest:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: Up to 5 of the file's subnets, the shortest prefix first.
    InvalidRow:
      type: object
      required:
      - error
      - input
      - rowNumber
      properties:
        error:
          type: string
        input:
          type: string
        rowNumber:
          type: integer
          description: The header is row 1.
          minimum: 0
    Ip:
      type: string
      description: One IPv4 or IPv6 address.
      examples:
      - 203.0.113.42
    IpDetail:
      type: object
      description: 'What IRDB knows about one address: its scores, reports and history, and each policy''s verdict.'
      required:
      - ip
      - as_of
      - scores
      - recent_reports
      - manual_blocks
      - allowlist
      - feeds
      - history
      - policies
      properties:
        allowlist:
          type: array
          items:
            $ref: '#/components/schemas/ListEntry'
          description: The unexpired allowlist entries that cover it.
        as_of:
          $ref: '#/components/schemas/Timestamp'
          description: The moment that scores and verdicts are worked out for.
        enrichment:
          oneOf:
          - $ref: '#/components/schemas/Enrichment'
          - type: 'null'
        feeds:
          type: array
          items:
            $ref: '#/components/schemas/FeedMatch'
          description: The feeds in force that cover it.
        history:
          type: array
          items:
            $ref: '#/components/schemas/HistoryEvent'
          description: The newest 50 events.
        ip:
          $ref: '#/components/schemas/Ip'
        manual_blocks:
          type: array
          items:
            $ref: '#/components/schemas/ListEntry'
          description: The unexpired manual blocks that cover it.
        policies:
          type: array
          items:
            $ref: '#/components/schemas/PolicyVerdict'
        recent_reports:
          type: array
          items:
            $ref: '#/components/schemas/Report'
          description: Its newest 20 reports.
        scores:
          type: array
          items:
            $ref: '#/components/schemas/CategoryScore'
          description: Its score in each category, highest first.
    IpSummary:
      type: object
      description: A search result. Its scores are the stored ones, which lag decay until the next recompute.
      required:
      - ip
      - score
      - category
      - last_report_at
      - report_count_30d
      properties:
        allowed:
          type: boolean
          description: Whether the allowlist or an allow feed covers it for every policy.
        as_org:
          type:
          - string
          - 'null'
        asn:
          type:
          - integer
          - 'null'
          format: int32
          minimum: 0
        categories:
          type: array
          items:
            type: string
          description: Every category that it has a score in, highest first.
        category:
          type: string
          description: The category of that score.
        country_code:
          type:
          - string
          - 'null'
        ip:
          $ref: '#/components/schemas/Ip'
        last_report_at:
          $ref: '#/components/schemas/Timestamp'
          description: When it was last reported, in any category or in the one searched for.
        listed_in:
          type: array
          items:
            type: string
          description: The names of the policies that list it now.
        report_count_30d:
          type: integer
          format: int64
          description: How many reports it had in the last 30 days, in all categories or in the one searched for.
          minimum: 0
        score:
          type: number
          format: double
          description: Its highest score, or its score in the category searched for.
    Ipv6PrefixLength:
      type: integer
      maximum: 128
      minimum: 48
    JobError:
      type: string
      description: 'Why a job''s run did not succeed: it was running already, it lacked something that it needs, or it failed.'
      enum:
      - job_locked
      - precondition_failed
      - job_failed
    JobLock:
      type: object
      description: The lock that a running job holds, so that no second run of it starts meanwhile.
      required:
      - acquired_at
      - acquired_by
      - expires_at
      properties:
        acquired_at:
          $ref: '#/components/schemas/Timestamp'
        acquired_by:
          type: string
        expires_at:
          $ref: '#/components/schemas/Timestamp'
    JobName:
      type: string
      description: A background job. `tick` runs those of the other jobs that are due.
      enum:
      - recompute-scores
      - refresh-feeds
      - refresh-geoip
      - enrich-pending
      - cleanup-audit
      - tick
    JobOptions:
      type: object
      properties:
        full:
          type: boolean
          description: 'For `recompute-scores`: every pair, with a longer deadline.'
        max_rows:
          type:
          - integer
          - 'null'
          format: int32
          description: 'For `recompute-scores`: in place of `JOB_RECOMPUTE_MAX_ROWS_PER_TICK`.'
          maximum: 1000000
          minimum: 1
        provider:
          oneOf:
          - $ref: '#/components/schemas/GeoipProvider'
            description: 'For `refresh-geoip`: in place of `GEOIP_PROVIDER`.'
          - type: 'null'
      additionalProperties: false
    JobReply:
      type: object
      description: The outcome of a request to run a job.
      required:
      - job
      - status
      - items_processed
      - duration_ms
      - run_id
      properties:
        duration_ms:
          type: integer
          format: int64
          minimum: 0
        error:
          oneOf:
          - $ref: '#/components/schemas/JobError'
            description: The error code, in the field where every other error reply has it. It is absent if the job succeeded.
          - type: 'null'
        error_message:
          type:
          - string
          - 'null'
          description: Why it failed.
        items_processed:
          type: integer
          format: int64
          minimum: 0
        job:
          $ref: '#/components/schemas/JobName'
        jobs:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/JobReply'
          description: In the reply of `tick`, the replies of the jobs that it ran.
        run_id:
          type: integer
          format: int64
        status:
          $ref: '#/components/schemas/RunStatus'
    JobRun:
      type: object
      description: The record of one run of a background job.
      required:
      - id
      - status
      - started_at
      - items_processed
      - triggered_by
      properties:
        error_message:
          type:
          - string
          - 'null'
        finished_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        id:
          type: integer
          format: int64
        items_processed:
          type: integer
          format: int64
          minimum: 0
        started_at:
          $ref: '#/components/schemas/Timestamp'
        status:
          $ref: '#/components/schemas/RunStatus'
        triggered_by:
          $ref: '#/components/schemas/TriggeredBy'
    JobStatus:
      type: object
      description: A background job's schedule, its last run, and whether it is running or overdue.
      required:
      - job
      - enabled
      - interval_seconds
      - overdue
      properties:
        enabled:
          type: boolean
          description: False while it has nothing to work with, as `refresh-geoip` without a licence key.
        interval_seconds:
          type: integer
          format: int64
        job:
          $ref: '#/components/schemas/JobName'
        last_run:
          oneOf:
          - $ref: '#/components/schemas/JobRun'
            description: The newest run that was not skipped.
          - type: 'null'
        last_success_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        lock:
          oneOf:
          - $ref: '#/components/schemas/JobLock'
            description: The job's lock, which is set while it runs.
          - type: 'null'
        overdue:
          type: boolean
    JobsHealth:
      type: string
      enum:
      - ok
      - overdue
      - unknown
    JobsStatus:
      type: object
      description: The state of every background job, for monitoring.
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/JobStatus'
    JoinKey:
      type: object
      description: A key with which an agent enrols its host, and gets a reporter token and a consumer token for it.
      required:
      - id
      - name
      - prefix
      - policy_id
      - policy_name
      - uses
      - created_at
      properties:
        created_at:
          $ref: '#/components/schemas/Timestamp'
        expires_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        hourly_limit:
          type:
          - integer
          - 'null'
          format: int32
          description: The hourly limit that its hosts' reporters get. Null for none.
          minimum: 0
        id:
          type: integer
          format: int64
        key:
          type:
          - string
          - 'null'
          description: The key itself. Only the reply that creates it has this.
        max_uses:
          type:
          - integer
          - 'null'
          format: int32
          description: How many hosts may join with it. Null for no limit.
          minimum: 0
        name:
          type: string
        policy_id:
          type: integer
          format: int64
          description: The policy that its hosts get.
        policy_name:
          type: string
        prefix:
          type: string
          description: The key's first 13 characters.
        revoked_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        uses:
          type: integer
          format: int32
          minimum: 0
    JoinKeyInput:
      type: object
      required:
      - name
      - policy_id
      properties:
        expires_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        hourly_limit:
          oneOf:
          - $ref: '#/components/schemas/HourlyLimit'
            description: The hourly limit that its hosts' reporters get. It is 5,000 unless given, and null is no limit.
          - type: 'null'
        max_uses:
          oneOf:
          - $ref: '#/components/schemas/MaxUses'
            description: How many hosts may join with it. Null for no limit.
          - type: 'null'
        name:
          $ref: '#/components/schemas/Name'
        policy_id:
          type: integer
          format: int64
          description: The policy that its hosts get.
      additionalProperties: false
    JoinRequest:
      type: object
      description: What an agent sends, with a join key, to enrol its host.
      required:
      - name
      properties:
        name:
          $ref: '#/components/schemas/Name'
          description: The name of the new host, and of its reporter and its consumer.
    Joined:
      type: object
      description: The tokens of a new host, which are shown this once.
      required:
      - reporter_token
      - consumer_token
      properties:
        consumer_token:
          type: string
        reporter_token:
          type: string
    KnownGoodBlock:
      type: object
      description: A period for which a backtest listed an address that is in `known_good`, or that has logged in at a host.
      required:
      - ip
      - at
      - entry
      - reason
      - categories
      properties:
        at:
          $ref: '#/components/schemas/Timestamp'
          description: When it began, or the start of the backtest if it had begun before.
        categories:
          type: array
          items:
            type: string
        entry:
          $ref: '#/components/schemas/Network'
          description: The entry that covered it at first.
        ip:
          $ref: '#/components/schemas/Network'
        reason:
          $ref: '#/components/schemas/ListingReason'
        until:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Null if it lasts to the end.
          - type: 'null'
    LeftBehind:
      type: object
      description: A place that still holds an address after its erasure.
      required:
      - kind
      - reason
      properties:
        kind:
          type: string
          description: '`manual_block`, `allowlist`, `feed`, `own_address` or `freed_pages`.'
        reason:
          type: string
          description: Why it is left, and what would remove it.
    Line:
      type: string
      maxLength: 1000
      minLength: 1
    ListAction:
      type: string
      description: |-
        What happened to an entry of a list. `merged` means that the entry left because a wider one took its place, so
        its addresses are still listed.
      enum:
      - added
      - removed
      - merged
    ListChange:
      type: object
      description: 'One item of a list''s history: an entry that entered or left the list, with the time and the cause.'
      required:
      - at
      - action
      - ip_or_cidr
      - cause
      properties:
        action:
          $ref: '#/components/schemas/ListAction'
        at:
          $ref: '#/components/schemas/Timestamp'
        cause:
          $ref: '#/components/schemas/ChangeCause'
        ip_or_cidr:
          $ref: '#/components/schemas/Network'
    ListEffect:
      type: object
      description: How applying a configuration document would change one policy's list.
      required:
      - policy
      - added
      - removed
      - added_sample
      - removed_sample
      properties:
        added:
          type: integer
          format: int64
          description: How many entries it would gain.
          minimum: 0
        added_sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
        policy:
          type: string
        removed:
          type: integer
          format: int64
          description: How many entries it would lose.
          minimum: 0
        removed_sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
    ListEntry:
      type: object
      description: A manual block or an allowlist entry.
      required:
      - id
      - kind
      - ip_or_cidr
      - reason
      - created_at
      properties:
        cidr:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: Set when `kind` is `subnet`.
          - type: 'null'
        created_at:
          $ref: '#/components/schemas/Timestamp'
        created_by_user_id:
          type:
          - integer
          - 'null'
          format: int64
        expires_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: The first second at which it no longer counts.
          - type: 'null'
        id:
          type: integer
          format: int64
        import_audit_id:
          type:
          - integer
          - 'null'
          format: int64
          description: The id of the audit entry of the import that brought it, if one did.
        ip:
          oneOf:
          - $ref: '#/components/schemas/Ip'
            description: Set when `kind` is `ip`.
          - type: 'null'
        ip_or_cidr:
          $ref: '#/components/schemas/Network'
        kind:
          $ref: '#/components/schemas/EntryKind'
        policy_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          description: The policies that it counts for. Null for every policy.
        reason:
          type: string
        warnings:
          type: array
          items:
            type: string
          description: |-
            Describes overlaps between the manual blocks and the allowlist. Only the reply to a create or an update
            fills it in.
    ListSizes:
      type: object
      description: The size of a policy's list over time, for drawing a chart.
      required:
      - points
      properties:
        points:
          type: array
          items:
            $ref: '#/components/schemas/SizePoint'
          description: The points are evenly spaced, oldest first. Times before the history begins have no point.
    ListedEntry:
      type: object
      description: An entry of a policy's list.
      required:
      - ip_or_cidr
      - reason
      - categories
      properties:
        categories:
          type: array
          items:
            type: string
          description: The categories at or over their threshold.
        ip_or_cidr:
          $ref: '#/components/schemas/Network'
        reason:
          $ref: '#/components/schemas/ListingReason'
        score:
          type:
          - number
          - 'null'
          format: double
          description: The highest score among those categories.
    ListedSubnet:
      type: object
      description: An IPv4 /24 that a policy lists whole, because scores list enough of its addresses.
      required:
      - cidr
      - neighbours
      - summary
      properties:
        cidr:
          $ref: '#/components/schemas/Network'
        neighbours:
          type: integer
          format: int32
          description: How many of its other addresses are listed by their scores.
          minimum: 0
        summary:
          type: string
          description: The count as text to display, such as `7 of its neighbours are listed`.
    ListingReason:
      type: string
      description: Why an address is listed, or why it is kept off the list.
      enum:
      - manual
      - scored
      - banned
      - subnet
      - feed
      - allowlisted
      - unroutable
      - private
      - public_service
      - own_address
    ListsHealth:
      type: string
      description: '`building`: the first build after a start has not ended. `failing`: pulls get an error, whose cause is in the log.'
      enum:
      - ok
      - building
      - failing
    Login:
      type: object
      description: A successful login at a host, which makes its source address known-good for a while.
      required:
      - ip
      properties:
        ip:
          $ref: '#/components/schemas/Ip'
        observed_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When it happened, if not just now.
          - type: 'null'
    Logins:
      type: object
      description: A batch of successful logins, which a host sends to mark their addresses as known-good.
      required:
      - logins
      properties:
        logins:
          type: array
          items:
            $ref: '#/components/schemas/Login'
          maxItems: 10000
    Lookup:
      type: object
      description: The listing status of every address and subnet that was found in a submitted text.
      required:
      - as_of
      - items
      - subnets
      properties:
        as_of:
          $ref: '#/components/schemas/Timestamp'
        items:
          type: array
          items:
            $ref: '#/components/schemas/AddressLookup'
          description: One result for each address in the text, in the text's order.
        subnets:
          type: array
          items:
            $ref: '#/components/schemas/SubnetLookup'
          description: One result for each subnet in the text.
    LookupInput:
      type: object
      required:
      - text
      properties:
        at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Also asks whether each was listed at this time.
          - type: 'null'
        text:
          type: string
          description: Anything with up to 1,000 addresses and subnets in it, such as a list or lines of a log.
      additionalProperties: false
    MappingDraft:
      type: object
      required:
      - protocol
      - pattern
      properties:
        category:
          oneOf:
          - $ref: '#/components/schemas/Slug'
          - type: 'null'
        id:
          type:
          - integer
          - 'null'
          format: int64
          description: Of the mapping that it would replace.
        pattern:
          $ref: '#/components/schemas/Name'
        protocol:
          $ref: '#/components/schemas/Protocol'
      additionalProperties: false
    MappingInput:
      type: object
      required:
      - protocol
      - pattern
      - category
      properties:
        category:
          oneOf:
          - $ref: '#/components/schemas/Slug'
            description: A slug. Null to ignore what matches.
          - type: 'null'
        pattern:
          $ref: '#/components/schemas/Name'
          description: A scenario, in which `*` stands for any text, or a category number. `*` alone is the fallback.
        protocol:
          $ref: '#/components/schemas/Protocol'
      additionalProperties: false
    MappingPreview:
      type: object
      description: What a change to the category mappings would do, worked out without saving it.
      required:
      - moved
      properties:
        moved:
          type: array
          items:
            $ref: '#/components/schemas/Arrival'
          description: The scenarios and numbers already seen that would from now on map to a category other than their `category`.
    MaxListedDays:
      type: integer
      maximum: 3650
      minimum: 1
    MaxUses:
      type: integer
      maximum: 1000000
      minimum: 1
    Me:
      type: object
      description: The identity and the role with which the caller's requests are made.
      required:
      - display_name
      - role
      - source
      properties:
        display_name:
          type: string
        email:
          type:
          - string
          - 'null'
        role:
          $ref: '#/components/schemas/Role'
        source:
          $ref: '#/components/schemas/IdentitySource'
        user_id:
          type:
          - integer
          - 'null'
          format: int64
          description: Null for an admin token.
    Mention:
      type: object
      description: A stored text that names the address.
      required:
      - table
      - column
      - id
      properties:
        column:
          type: string
        id:
          type: integer
          format: int64
          description: Of the row. 0 in a table that has no ids.
        table:
          type: string
        text:
          type:
          - string
          - 'null'
          description: Null if it takes a higher role to read it.
    MinReporters:
      type: integer
      maximum: 100
      minimum: 1
    Name:
      type: string
      maxLength: 128
      minLength: 1
    Network:
      type: string
      description: An address or a CIDR.
      examples:
      - 198.51.100.0/24
    NetworkCount:
      type: object
      description: How many of the highest-scoring addresses are in one autonomous system.
      required:
      - asn
      - addresses
      properties:
        addresses:
          type: integer
          format: int64
          minimum: 0
        as_org:
          type:
          - string
          - 'null'
        asn:
          type: integer
          format: int32
          minimum: 0
    OwnRetraction:
      type: object
      required:
      - ip
      properties:
        category:
          oneOf:
          - $ref: '#/components/schemas/Slug'
            description: All categories, unless given.
          - type: 'null'
        event_id:
          oneOf:
          - $ref: '#/components/schemas/EventId'
            description: Only the report that was sent with this `event_id`.
          - type: 'null'
        ip:
          $ref: '#/components/schemas/Ip'
        reason:
          oneOf:
          - $ref: '#/components/schemas/Line'
          - type: 'null'
      additionalProperties: false
    Pagination:
      type: object
      description: Where a page lies in its collection, and how to fetch the next one.
      required:
      - page
      - page_size
      - total
      - total_pages
      - has_next_page
      - has_prev_page
      properties:
        cursor:
          type:
          - string
          - 'null'
          description: Send this as `cursor` to fetch the next page. Only collections that grow without bound have it.
        has_next_page:
          type: boolean
        has_prev_page:
          type: boolean
        page:
          type: integer
          format: int32
          minimum: 0
        page_size:
          type: integer
          format: int32
          minimum: 0
        total:
          type: integer
          format: int64
          minimum: 0
        total_is_capped:
          type: boolean
          description: Present when counting stopped at `total`.
        total_pages:
          type: integer
          format: int64
          minimum: 0
    PastListing:
      type: object
      description: Whether a policy's list covered an address at a given moment, according to the list's history.
      required:
      - ip
      - at
      properties:
        at:
          $ref: '#/components/schemas/Timestamp'
        history_from:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: How far back the history reaches.
          - type: 'null'
        ip:
          $ref: '#/components/schemas/Ip'
        last_change:
          oneOf:
          - $ref: '#/components/schemas/ListChange'
            description: The last change up to then of an entry that covers the address.
          - type: 'null'
        listed:
          type:
          - boolean
          - 'null'
          description: Whether the list covered the address at the end of that second. Null before `history_from`.
    PeriodHours:
      type: integer
      maximum: 8784
      minimum: 1
    Policy:
      type: object
      description: The rules that decide which addresses are on a blocklist. Each consumer gets the list of one policy.
      required:
      - id
      - name
      - include_manual_blocks
      - min_reporters
      - agreement_days
      - ipv6_prefix_length
      - list_private
      - list_public_services
      - honour_bans
      - created_at
      properties:
        agreement_days:
          type: integer
          format: int32
          minimum: 0
        created_at:
          $ref: '#/components/schemas/Timestamp'
        description:
          type:
          - string
          - 'null'
        feed_ids:
          type: array
          items:
            type: integer
            format: int64
          description: The block feeds that it includes.
        honour_bans:
          type: boolean
          description: Whether a report's `ban_seconds` lists its address for that long, whatever its score.
        id:
          type: integer
          format: int64
        include_manual_blocks:
          type: boolean
        ipv6_prefix_length:
          type: integer
          format: int32
          description: Scores within an IPv6 prefix of this length add up, and the prefix is listed.
          minimum: 0
        list_private:
          type: boolean
          description: Whether a score can list an address in private, carrier-grade NAT or unique-local space.
        list_public_services:
          type: boolean
          description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge.
        max_listed_days:
          type:
          - integer
          - 'null'
          format: int32
          description: A score lists an address for at most this long after its last report. Null for no limit.
          minimum: 0
        min_reporters:
          type: integer
          format: int32
          description: A score lists an address only if this many reporters have reported it within `agreement_days`.
          minimum: 0
        name:
          type: string
        subnet_min_addresses:
          type:
          - integer
          - 'null'
          format: int32
          description: |-
            An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Null turns
            this rule off.
          minimum: 0
        thresholds:
          type: object
          description: The score at which an address is listed, by category slug. A category that is not here lists nothing.
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
    PolicyChange:
      type: object
      required:
      - policy_id
      - change
      properties:
        change:
          $ref: '#/components/schemas/ListChange'
        policy_id:
          type: integer
          format: int64
    PolicyCount:
      type: object
      description: The size of a policy's list, and how many consumers use it.
      required:
      - id
      - name
      - consumers
      properties:
        consumers:
          type: integer
          format: int64
          description: How many active consumers have this policy.
          minimum: 0
        counted_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        id:
          type: integer
          format: int64
        listed:
          type:
          - integer
          - 'null'
          format: int64
          description: How many entries its list has. Null while the lists are first built, just after a start.
          minimum: 0
        name:
          type: string
    PolicyInput:
      type: object
      required:
      - name
      properties:
        agreement_days:
          $ref: '#/components/schemas/AgreementDays'
          description: 30 unless given. It counts only if `min_reporters` is over 1.
        description:
          oneOf:
          - $ref: '#/components/schemas/Description'
          - type: 'null'
        feed_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          description: Block feeds. When given, it replaces all of them.
        honour_bans:
          type: boolean
          description: Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
        include_manual_blocks:
          type: boolean
        ipv6_prefix_length:
          $ref: '#/components/schemas/Ipv6PrefixLength'
          description: Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
        list_private:
          type: boolean
          description: Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
        list_public_services:
          type: boolean
          description: Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
        max_listed_days:
          oneOf:
          - $ref: '#/components/schemas/MaxListedDays'
            description: A score lists an address for at most this long after its last report. Off unless given.
          - type: 'null'
        min_reporters:
          $ref: '#/components/schemas/MinReporters'
          description: A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
        name:
          $ref: '#/components/schemas/Name'
        subnet_min_addresses:
          oneOf:
          - $ref: '#/components/schemas/SubnetMinAddresses'
            description: An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
          - type: 'null'
        thresholds:
          type:
          - object
          - 'null'
          description: By category slug. When given, it replaces all thresholds.
          additionalProperties:
            $ref: '#/components/schemas/Threshold'
          propertyNames:
            type: string
      additionalProperties: false
    PolicyLookup:
      type: object
      description: Whether one policy lists an address of a lookup, why, and since when.
      required:
      - policy_id
      - policy
      - listed
      - categories
      properties:
        categories:
          type: array
          items:
            type: string
          description: The categories at or over their threshold.
        cause:
          oneOf:
          - $ref: '#/components/schemas/ChangeCause'
            description: What put it on the list then.
          - type: 'null'
        changed_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When an entry that covers it last entered or left, if that was after the request's `at`.
          - type: 'null'
        entry:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: The list's entry that covers it.
          - type: 'null'
        listed:
          type: boolean
        listed_since:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Since when it has been listed without a break. Null if it is not, or if that is older than the history.
          - type: 'null'
        policy:
          type: string
        policy_id:
          type: integer
          format: int64
        reason:
          oneOf:
          - $ref: '#/components/schemas/ListingReason'
          - type: 'null'
        was_listed:
          type:
          - boolean
          - 'null'
          description: Whether it was listed at the request's `at`. Null without one, and for a time before the history.
    PolicyLoss:
      type: object
      description: The entries that a retraction takes off one policy's list.
      required:
      - policy_id
      - policy
      - removed
      properties:
        policy:
          type: string
        policy_id:
          type: integer
          format: int64
        removed:
          type: integer
          format: int64
          description: How many entries leave its list.
          minimum: 0
        sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: The first 50 of the entries that leave.
    PolicyResult:
      type: object
      description: How many of a period's attackers one policy had listed in advance.
      required:
      - id
      - name
      - consumers
      - attackers
      - held
      properties:
        attackers:
          type: integer
          format: int64
          description: How many attackers were reported while the policy existed.
          minimum: 0
        consumers:
          type: integer
          format: int64
          description: How many active consumers have this policy.
          minimum: 0
        held:
          type: integer
          format: int64
          description: How many of those attackers it listed already at their first report of the day.
          minimum: 0
        id:
          type: integer
          format: int64
        name:
          type: string
    PolicyVerdict:
      type: object
      description: Whether one policy lists an address, why and until when, with the settings that decide it.
      required:
      - policy_id
      - policy
      - listed
      - categories
      - feed_ids
      - thresholds
      - consumers
      properties:
        agreement:
          oneOf:
          - $ref: '#/components/schemas/ReporterAgreement'
            description: Null if one reporter is enough.
          - type: 'null'
        banned_until:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: The end of the last ban that this policy would honour.
          - type: 'null'
        categories:
          type: array
          items:
            type: string
          description: The categories at or over this policy's threshold.
        consumers:
          type: integer
          format: int64
          description: How many active consumers have this policy.
          minimum: 0
        feed_ids:
          type: array
          items:
            type: integer
            format: int64
          description: This policy's block feeds that have the address.
        listed:
          type: boolean
        listed_until:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: The first second at which it is off the list if nothing more is reported. Null if unlisted or open-ended.
          - type: 'null'
        max_listed_days:
          type:
          - integer
          - 'null'
          format: int32
          minimum: 0
        policy:
          type: string
        policy_id:
          type: integer
          format: int64
        prefix:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: The IPv6 prefix whose scores this policy adds up, if it is wider than the address.
          - type: 'null'
        reason:
          oneOf:
          - $ref: '#/components/schemas/ListingReason'
          - type: 'null'
        subnet:
          oneOf:
          - $ref: '#/components/schemas/ListedSubnet'
            description: Set if the policy lists the /24 around the address.
          - type: 'null'
        thresholds:
          type: object
          description: This policy's thresholds, by category slug. Those of inactive categories are left out.
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
    Preview:
      type: object
      description: The size of a saved policy's list as it is now, with a sample of its entries.
      required:
      - count
      - sample
      - awaiting_agreement
      - awaiting_sample
      properties:
        awaiting_agreement:
          type: integer
          format: int64
          description: How many addresses or prefixes reach a threshold, and are left out only because too few reporters agree.
          minimum: 0
        awaiting_sample:
          type: array
          items:
            $ref: '#/components/schemas/AwaitingAgreement'
          description: The first 50 of the addresses and prefixes that await agreement.
        count:
          type: integer
          format: int64
          minimum: 0
        sample:
          type: array
          items:
            $ref: '#/components/schemas/Network'
          description: The first 50 entries.
    Problem:
      type: object
      description: A line of an imported file that could not be used, and the reason.
      required:
      - line
      - text
      - reason
      properties:
        line:
          type: integer
          format: int32
          minimum: 0
        reason:
          type: string
        text:
          type: string
    Protocol:
      type: string
      description: Another product's API that IRDB also speaks, so that its clients can send reports.
      enum:
      - crowdsec
      - abuseipdb
    RangeSize:
      type: integer
      maximum: 65536
      minimum: 2
    Receipt:
      type: object
      required:
      - report_id
      - ip
      - received_at
      properties:
        held:
          type: boolean
          description: 'Only there if true: it is past the reporter''s `hourly_limit`, and counts for nothing until it is released.'
        ip:
          $ref: '#/components/schemas/Ip'
        received_at:
          $ref: '#/components/schemas/Timestamp'
        report_id:
          type: integer
          format: int64
        too_old:
          type: boolean
          description: 'Only there if true: its `observed_at` is so far back that it is stored, but adds nothing to a score.'
    Rejection:
      type: object
      required:
      - index
      - details
      properties:
        details:
          type: object
          additionalProperties:
            type: string
          propertyNames:
            type: string
        index:
          type: integer
          description: From 0.
          minimum: 0
    Removable:
      type: object
      description: Whether a `DELETE` that removes the record for good can succeed.
      required:
      - removable
      properties:
        reason:
          type:
          - string
          - 'null'
          description: What stands in the way, as a sentence.
        removable:
          type: boolean
    Report:
      type: object
      description: A reporter's statement that an address was abusive, as IRDB has stored it.
      required:
      - id
      - ip
      - category
      - reporter_id
      - reporter
      - weight_at_report
      - confidence
      - received_at
      - observed_at
      - held
      - retracted
      properties:
        ban_seconds:
          type:
          - integer
          - 'null'
          format: int64
          description: The ban that it asks for, counted from `observed_at`.
        category:
          type: string
        confidence:
          type: number
          format: double
        event_id:
          type:
          - string
          - 'null'
        held:
          type: boolean
          description: True if it came past its reporter's hourly limit, and has not been released.
        id:
          type: integer
          format: int64
        ip:
          $ref: '#/components/schemas/Ip'
        metadata:
          description: Whatever the reporter sent. Treat it as hostile text.
        observed_at:
          $ref: '#/components/schemas/Timestamp'
        received_at:
          $ref: '#/components/schemas/Timestamp'
        reporter:
          type: string
        reporter_id:
          type: integer
          format: int64
        retracted:
          type: boolean
        retraction_id:
          type:
          - integer
          - 'null'
          format: int64
        weight_at_report:
          type: number
          format: double
          description: Its reporter's trust weight at the time, multiplied by `confidence`.
    ReportFilter:
      type: object
      description: Selects the reports that meet all of the conditions that are not null.
      properties:
        category:
          type:
          - string
          - 'null'
        from:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: The earliest `received_at` that matches.
          - type: 'null'
        ip:
          oneOf:
          - $ref: '#/components/schemas/Network'
          - type: 'null'
        report_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
        reporter_id:
          type:
          - integer
          - 'null'
          format: int64
        to:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: The latest `received_at` that matches.
          - type: 'null'
    ReportInput:
      type: object
      required:
      - ip
      - category
      properties:
        ban_seconds:
          oneOf:
          - $ref: '#/components/schemas/BanSeconds'
            description: Asks that the address be listed for this long from `observed_at`, by each policy that has `honour_bans`.
          - type: 'null'
        category:
          type: string
          description: The slug of an active category.
          examples:
          - brute_force
        confidence:
          oneOf:
          - $ref: '#/components/schemas/Confidence'
            description: Multiplies the report's weight. 1 unless given.
          - type: 'null'
        event_id:
          oneOf:
          - $ref: '#/components/schemas/EventId'
            description: A second report with the same `event_id` from the same reporter adds nothing but a longer ban, so a retry is safe.
          - type: 'null'
        ip:
          $ref: '#/components/schemas/Ip'
        metadata:
          type:
          - object
          - 'null'
          description: Anything that explains the report, up to 4,096 bytes.
        observed_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When it happened, if not just now. The report's age counts from here.
          - type: 'null'
    ReportState:
      type: string
      enum:
      - counted
      - held
      - retracted
    ReportedAddress:
      type: object
      required:
      - ipAddress
      - abuseConfidenceScore
      properties:
        abuseConfidenceScore:
          type: integer
          format: int32
          description: 0 for a reporter with no `lookup_policy_id`.
          minimum: 0
        ipAddress:
          $ref: '#/components/schemas/Ip'
    Reporter:
      type: object
      description: A client that sends reports of abusive addresses, such as a server or a fail2ban instance.
      required:
      - id
      - name
      - trust_weight
      - is_active
      - created_at
      properties:
        created_at:
          $ref: '#/components/schemas/Timestamp'
        created_by_user_id:
          type:
          - integer
          - 'null'
          format: int64
        description:
          type:
          - string
          - 'null'
        hourly_limit:
          type:
          - integer
          - 'null'
          format: int32
          description: Reports past this many in a clock hour are held.
          minimum: 0
        id:
          type: integer
          format: int64
        is_active:
          type: boolean
        last_address:
          oneOf:
          - $ref: '#/components/schemas/Ip'
            description: Where its last call came from.
          - type: 'null'
        last_client:
          type:
          - string
          - 'null'
          description: The `User-Agent` of its last call.
        last_seen_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When one of its tokens was last used.
          - type: 'null'
        lookup_policy_id:
          type:
          - integer
          - 'null'
          format: int64
          description: The policy by which it may look addresses up with AbuseIPDB's protocol. Null for no lookups.
        name:
          type: string
        silent_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: From when it counts as silent, if it sends nothing more. Null if it was never seen.
          - type: 'null'
        trust_weight:
          type: number
          format: double
          description: What each of its reports adds to a score, before confidence and decay are applied.
    ReporterActivity:
      type: object
      description: How many reports a reporter has sent lately, by hour and category.
      required:
      - hours
      properties:
        hours:
          type: array
          items:
            $ref: '#/components/schemas/HourCount'
          description: The counts of the last 30 days, oldest first. An hour and category with no report that counts has no item.
    ReporterAgreement:
      type: object
      description: How many different reporters have reported an address, and how many a policy requires to list it.
      required:
      - reporters
      - min_reporters
      - summary
      properties:
        min_reporters:
          type: integer
          format: int32
          minimum: 0
        reporters:
          type: integer
          format: int32
          description: |-
            How many have reported it within the policy's `agreement_days`.
            For an address with thousands of reports, counting may stop at `min_reporters`.
          minimum: 0
        summary:
          type: string
          description: The two counts as text to display, such as `1 of 2 reporters`.
    ReporterCount:
      type: object
      description: How many reports one reporter sent within a period.
      required:
      - id
      - name
      - reports
      properties:
        id:
          type: integer
          format: int64
        name:
          type: string
        reports:
          type: integer
          format: int64
          minimum: 0
    ReporterInput:
      type: object
      required:
      - name
      properties:
        description:
          oneOf:
          - $ref: '#/components/schemas/Description'
          - type: 'null'
        hourly_limit:
          oneOf:
          - $ref: '#/components/schemas/HourlyLimit'
            description: Reports past this many in a clock hour are held. Null for no limit.
          - type: 'null'
        is_active:
          type: boolean
        lookup_policy_id:
          type:
          - integer
          - 'null'
          format: int64
          description: The policy by which it may look addresses up with AbuseIPDB's protocol. Null for no lookups.
        name:
          $ref: '#/components/schemas/Name'
        trust_weight:
          $ref: '#/components/schemas/TrustWeight'
      additionalProperties: false
    ReportsPage:
      type: object
      required:
      - total
      - page
      - count
      - perPage
      - lastPage
      - results
      properties:
        count:
          type: integer
          minimum: 0
        lastPage:
          type: integer
          minimum: 0
        nextPageUrl:
          type:
          - string
          - 'null'
          description: With no scheme and no host.
        page:
          type: integer
          minimum: 0
        perPage:
          type: integer
          minimum: 0
        previousPageUrl:
          type:
          - string
          - 'null'
        results:
          type: array
          items:
            $ref: '#/components/schemas/ShownReport'
        total:
          type: integer
          description: Up to 10,000.
          minimum: 0
    Results:
      type: object
      description: What IRDB did within a period.
      required:
      - from
      - attackers
      - policies
      - dropped_packets
      - mistakes_undone
      properties:
        attackers:
          type: integer
          format: int64
          description: How many addresses were reported. An address counts once for each UTC day on which it was reported.
          minimum: 0
        dropped_packets:
          type: integer
          format: int64
          description: How many packets consumers say they have dropped. Only some kinds of consumer report this.
          minimum: 0
        from:
          $ref: '#/components/schemas/Timestamp'
          description: When the period begins, which is always at the start of a clock hour.
        mistakes_undone:
          type: integer
          format: int64
          description: The number of retractions that have not been restored, plus allowlist entries that were made one by one.
          minimum: 0
        policies:
          type: array
          items:
            $ref: '#/components/schemas/PolicyResult'
          description: The result of each policy, starting with the one that has the most consumers.
    Retraction:
      type: object
      description: A withdrawal of reports, which stops them from counting towards scores until it is restored.
      required:
      - id
      - reason
      - state
      - reports
      - addresses
      - created_at
      properties:
        addresses:
          type: integer
          format: int64
          minimum: 0
        created_at:
          $ref: '#/components/schemas/Timestamp'
        created_by:
          type:
          - string
          - 'null'
          description: The name of a user, a token or a reporter.
        filter:
          $ref: '#/components/schemas/ReportFilter'
        id:
          type: integer
          format: int64
        reason:
          type: string
        reports:
          type: integer
          format: int64
          minimum: 0
        reports_left:
          type: integer
          format: int64
          description: While it is being retracted or restored, how many of its reports that has yet to reach. Otherwise 0.
          minimum: 0
        restored_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        state:
          $ref: '#/components/schemas/RetractionState'
    RetractionInput:
      type: object
      description: It takes the reports that meet all the conditions that are given. One at least is needed.
      properties:
        category:
          oneOf:
          - $ref: '#/components/schemas/Slug'
          - type: 'null'
        dry_run:
          type: boolean
          description: Says what would happen, and changes nothing.
        from:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: Of `received_at`, which a reporter cannot choose.
          - type: 'null'
        ip:
          oneOf:
          - $ref: '#/components/schemas/Network'
            description: An address or a range.
          - type: 'null'
        reason:
          oneOf:
          - $ref: '#/components/schemas/Line'
            description: Needed unless it is a dry run.
          - type: 'null'
        report_ids:
          type:
          - array
          - 'null'
          items:
            type: integer
            format: int64
          maxItems: 5000
          minItems: 1
        reporter_id:
          type:
          - integer
          - 'null'
          format: int64
        to:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
      additionalProperties: false
    RetractionResult:
      type: object
      description: What a request to retract reports did, or would do in a dry run.
      required:
      - reports
      - addresses
      - policies
      properties:
        addresses:
          type: integer
          format: int64
          minimum: 0
        id:
          type:
          - integer
          - 'null'
          format: int64
          description: The id of the retraction. Null if nothing was stored.
        policies:
          type: array
          items:
            $ref: '#/components/schemas/PolicyLoss'
          description: What each policy's list loses. It is empty in the reply to a reporter.
        reports:
          type: integer
          format: int64
          description: How many reports it covers, not counting those that were retracted before.
          minimum: 0
    RetractionState:
      type: string
      description: |-
        How far a retraction has got. A large one takes a while to apply or to restore, and is `retracting` or
        `restoring` meanwhile.
      enum:
      - retracting
      - retracted
      - restoring
      - restored
    Role:
      type: string
      description: What a user or an admin token may do. Each role may do all that the ones before it may.
      enum:
      - viewer
      - operator
      - admin
    RoleMapping:
      type: object
      description: A rule that gives a role to the members of one of the OIDC provider's groups when they sign in.
      required:
      - id
      - group_id
      - role
      - created_at
      properties:
        created_at:
          $ref: '#/components/schemas/Timestamp'
        group_id:
          type: string
        id:
          type: integer
          format: int64
        role:
          $ref: '#/components/schemas/Role'
    RoleMappingInput:
      type: object
      required:
      - group_id
      - role
      properties:
        group_id:
          $ref: '#/components/schemas/ExternalId'
        role:
          $ref: '#/components/schemas/Role'
      additionalProperties: false
    RunStatus:
      type: string
      description: The state of a job's run. `skipped_locked` means that it did not start, because another run held the job's lock.
      enum:
      - running
      - success
      - failure
      - skipped_locked
    ScorePoint:
      type: object
      description: The value of a score at one moment.
      required:
      - at
      - score
      properties:
        at:
          $ref: '#/components/schemas/Timestamp'
        score:
          type: number
          format: double
    ScoreSeries:
      type: object
      description: An address's scores over time, with a forecast of their decay, for drawing a chart.
      required:
      - ip
      - as_of
      - series
      properties:
        as_of:
          $ref: '#/components/schemas/Timestamp'
          description: Points after this moment are a forecast.
        ip:
          $ref: '#/components/schemas/Ip'
        series:
          type: array
          items:
            $ref: '#/components/schemas/CategorySeries'
    SearchOrder:
      type: string
      description: What the results of an address search are sorted by. The highest or most recent value always comes first.
      enum:
      - score
      - last_report
      - reports
    ServiceHealth:
      type: string
      enum:
      - ok
      - degraded
      - down
    SetName:
      type: string
      maxLength: 28
      minLength: 1
    Setup:
      type: object
      description: How far the install has come towards its first blocklist.
      required:
      - has_reporter
      - has_report
      - has_consumer
      - has_pull
      properties:
        has_consumer:
          type: boolean
        has_pull:
          type: boolean
        has_report:
          type: boolean
        has_reporter:
          type: boolean
    ShownReport:
      type: object
      required:
      - reportedAt
      - comment
      - categories
      - reporterId
      properties:
        categories:
          type: array
          items:
            type: integer
            format: int32
            minimum: 0
        comment:
          type: string
          description: Empty unless the report is the caller's own.
        reportedAt:
          $ref: '#/components/schemas/AbuseipdbTime'
        reporterCountryCode:
          type:
          - string
          - 'null'
        reporterCountryName:
          type:
          - string
          - 'null'
        reporterId:
          type: integer
          format: int64
    SizePoint:
      type: object
      description: How many entries a list had at one moment.
      required:
      - at
      - entries
      properties:
        at:
          $ref: '#/components/schemas/Timestamp'
        entries:
          type: integer
          format: int64
          minimum: 0
    SkippedInput:
      type: object
      description: A count of the input from one reporter that did not become a report, for one reason.
      required:
      - protocol
      - reporter_id
      - reporter
      - reason
      - example
      - count
      - last_seen_at
      properties:
        count:
          type: integer
          format: int64
          minimum: 0
        example:
          type: string
          description: The last value that was skipped. Treat it as hostile text.
        last_seen_at:
          $ref: '#/components/schemas/Timestamp'
        protocol:
          $ref: '#/components/schemas/Protocol'
        reason:
          type: string
        reporter:
          type: string
        reporter_id:
          type: integer
          format: int64
    Slug:
      type: string
      maxLength: 64
      minLength: 1
    StalledAfterSeconds:
      type: integer
      maximum: 2592000
      minimum: 10
    SubnetLookup:
      type: object
      description: Which policies list any part of a subnet that was found in a lookup's text.
      required:
      - cidr
      - listed_in
      properties:
        cidr:
          $ref: '#/components/schemas/Network'
        listed_in:
          type: array
          items:
            type: string
          description: The names of the policies that list any part of it.
    SubnetMinAddresses:
      type: integer
      maximum: 256
      minimum: 2
    Threshold:
      type: number
      maximum: 1000000
      minimum: 0.01
    Thresholds:
      type: object
      description: The scores at which a policy lists an address, by category slug.
      required:
      - thresholds
      properties:
        thresholds:
          type: object
          additionalProperties:
            type: number
            format: double
          propertyNames:
            type: string
    ThresholdsInput:
      type: object
      description: The inner object alone is taken too.
      required:
      - thresholds
      properties:
        thresholds:
          type: object
          description: By category slug. `null` removes one.
          additionalProperties:
            type:
            - number
            - 'null'
            format: double
          propertyNames:
            type: string
    Timestamp:
      type: string
      format: date-time
    Token:
      type: object
      description: The record of an API token. The token itself is shown only once, when it is created.
      required:
      - id
      - kind
      - prefix
      - created_at
      properties:
        consumer_id:
          type:
          - integer
          - 'null'
          format: int64
        created_at:
          $ref: '#/components/schemas/Timestamp'
        expires_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        id:
          type: integer
          format: int64
        kind:
          $ref: '#/components/schemas/TokenKind'
        label:
          type:
          - string
          - 'null'
          description: Free text that says where the token is used.
        last_address:
          oneOf:
          - $ref: '#/components/schemas/Ip'
            description: Where its last call came from.
          - type: 'null'
        last_client:
          type:
          - string
          - 'null'
          description: The `User-Agent` of its last call.
        last_used_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        owner_name:
          type:
          - string
          - 'null'
          description: The name of its reporter or consumer.
        prefix:
          type: string
          description: The token's first 13 characters.
        raw_token:
          type:
          - string
          - 'null'
          description: The token itself. Only the reply that creates it has this.
        reporter_id:
          type:
          - integer
          - 'null'
          format: int64
        revoked_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        role:
          oneOf:
          - $ref: '#/components/schemas/Role'
          - type: 'null'
    TokenInput:
      type: object
      description: '`kind` decides which one of `reporter_id`, `consumer_id` and `role` is given.'
      required:
      - kind
      properties:
        consumer_id:
          type:
          - integer
          - 'null'
          format: int64
        expires_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        kind:
          $ref: '#/components/schemas/TokenKind'
        label:
          oneOf:
          - $ref: '#/components/schemas/Name'
            description: Says where it is used.
          - type: 'null'
        reporter_id:
          type:
          - integer
          - 'null'
          format: int64
        role:
          oneOf:
          - $ref: '#/components/schemas/Role'
          - type: 'null'
      additionalProperties: false
    TokenKind:
      type: string
      description: Whom a token is for, which decides the routes that accept it. The `service` token is the UI's.
      enum:
      - reporter
      - consumer
      - admin
      - service
    TokenLabel:
      type: object
      properties:
        label:
          oneOf:
          - $ref: '#/components/schemas/Name'
          - type: 'null'
      additionalProperties: false
    TriggeredBy:
      type: string
      description: |-
        What started a job's run: the scheduler's `tick` (`schedule`), an admin or a command (`manual`), or a call to
        the job's internal route (`api`).
      enum:
      - schedule
      - manual
      - api
    TrustWeight:
      type: number
      maximum: 2
      minimum: 0
    Unmapped:
      type: object
      description: The input from CrowdSec and AbuseIPDB clients that has no mapping of its own, or that was skipped.
      required:
      - items
      - skipped
      properties:
        items:
          type: array
          items:
            $ref: '#/components/schemas/Arrival'
          description: The scenarios and category numbers that have arrived, and that match only the fallback or no mapping at all.
        skipped:
          type: array
          items:
            $ref: '#/components/schemas/SkippedInput'
          description: What has arrived and did not become a report.
    Up:
      type: object
      required:
      - status
      properties:
        status:
          type: string
    UsageComponent:
      type: object
      properties:
        metrics:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/UsageWindow'
          description: One for each span of time since the last call.
    UsageItem:
      type: object
      required:
      - name
      - value
      properties:
        name:
          type: string
        unit:
          type:
          - string
          - 'null'
        value:
          type: number
          format: double
    UsageMetrics:
      type: object
      properties:
        remediation_components:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/UsageComponent'
    UsageWindow:
      type: object
      properties:
        items:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/UsageItem'
    User:
      type: object
      description: A person who signs in to the UI, through the OIDC provider or as the local admin.
      required:
      - id
      - subject
      - display_name
      - is_local
      - is_active
      - created_at
      properties:
        created_at:
          $ref: '#/components/schemas/Timestamp'
        display_name:
          type: string
        email:
          type:
          - string
          - 'null'
        id:
          type: integer
          format: int64
        is_active:
          type: boolean
        is_local:
          type: boolean
        last_login_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        role:
          oneOf:
          - $ref: '#/components/schemas/Role'
            description: 'The role in force: `role_override`, or else what the last sign-in worked out. Null for no access.'
          - type: 'null'
        role_override:
          oneOf:
          - $ref: '#/components/schemas/Role'
          - type: 'null'
        subject:
          type: string
    UserInput:
      type: object
      required:
      - subject
      - display_name
      properties:
        display_name:
          $ref: '#/components/schemas/Name'
        email:
          oneOf:
          - $ref: '#/components/schemas/Line'
          - type: 'null'
        is_active:
          type: boolean
        role_override:
          oneOf:
          - $ref: '#/components/schemas/Role'
            description: Wins over the role that the user's groups give.
          - type: 'null'
        subject:
          $ref: '#/components/schemas/ExternalId'
          description: The identity provider's `sub`.
      additionalProperties: false
    Visit:
      type: object
      required:
      - kind
      - id
      - last_at
      properties:
        id:
          type: integer
          format: int64
          description: Of that reporter, token or user.
        kind:
          type: string
          description: '`login` at a reporter, or a call with a `token` or as a `user`.'
        last_at:
          $ref: '#/components/schemas/Timestamp'
    Warning:
      type: object
      description: A current problem that an admin should look at, such as a failing feed or a silent reporter.
      required:
      - kind
      - subject
      - message
      properties:
        kind:
          $ref: '#/components/schemas/WarningKind'
        message:
          type: string
        subject:
          type: string
          description: The name of the job, reporter, consumer, policy, feed, webhook or host, a token's prefix, or an address.
    WarningKind:
      type: string
      description: The kind of problem that a warning on the dashboard describes.
      enum:
      - overdue_job
      - silent_reporter
      - stalled_consumer
      - private_address_listed
      - failing_feed
      - reports_held
      - reporter_surge
      - own_address_listed
      - range_too_large
      - input_skipped
      - failing_webhook
      - own_address_reported
      - wrong_clock
      - expiring_token
      - host_problem
      - known_good_listed
    Webhook:
      type: object
      description: A URL to which IRDB posts alerts.
      required:
      - id
      - name
      - url
      - format
      - is_active
      - created_at
      properties:
        created_at:
          $ref: '#/components/schemas/Timestamp'
        events:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/AlertEvent'
          description: The events that it is sent. Null means all events, including those that later releases add.
        format:
          $ref: '#/components/schemas/WebhookFormat'
        id:
          type: integer
          format: int64
        is_active:
          type: boolean
        last_delivered_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        last_error:
          type:
          - string
          - 'null'
          description: Why the last attempt failed, if it did.
        name:
          type: string
        secret:
          type:
          - string
          - 'null'
          description: What deliveries are signed with. Only the reply that creates the webhook has this.
        url:
          type: string
          description: The URL, with all but its host masked. Sending the masked URL back keeps the stored one.
    WebhookFormat:
      type: string
      description: 'The shape of a webhook''s requests: IRDB''s own JSON, or the message format of a chat or notification service.'
      enum:
      - json
      - slack
      - discord
      - teams
      - ntfy
    WebhookInput:
      type: object
      required:
      - name
      - url
      properties:
        events:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/AlertEvent'
          description: All, unless given.
          minItems: 1
        format:
          $ref: '#/components/schemas/WebhookFormat'
        is_active:
          type: boolean
        name:
          $ref: '#/components/schemas/Name'
        url:
          type: string
          description: http or https. Replies mask all but its host, and a masked URL stays as it is.
          examples:
          - https://chat.example/hooks/key
      additionalProperties: false
  securitySchemes:
    abuseipdbKey:
      type: apiKey
      in: header
      name: Key
      description: A reporter token or a consumer token.
    adminToken:
      type: http
      scheme: bearer
      description: '`irdb_adm_…`'
    agentToken:
      type: http
      scheme: bearer
      description: What `/v1/watchers/login` gives.
    bouncerKey:
      type: apiKey
      in: header
      name: X-Api-Key
      description: A consumer token.
    consumerBasic:
      type: http
      scheme: basic
      description: Any name, and a consumer token as password.
    consumerToken:
      type: http
      scheme: bearer
      description: '`irdb_con_…`'
    consumerUrl:
      type: apiKey
      in: query
      name: token
      description: A consumer token, if its consumer has `allow_url_token`.
    joinKey:
      type: http
      scheme: bearer
      description: '`irdb_key_…`'
    reporterToken:
      type: http
      scheme: bearer
      description: '`irdb_rep_…`'
    serviceToken:
      type: http
      scheme: bearer
      description: The UI's token, with `X-Acting-User-Id`.
